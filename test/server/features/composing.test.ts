import {
  asCaption,
  downloadMedia,
  editMessage,
  forwardMessage,
  mentionSuggestions$,
  sendAttachment,
  sendMessage,
} from "matrix-stores";
import { markdown, pill, toMarkdown } from "matrix-stores/markdown";
import { expect, inject, test } from "vitest";
import { createRoomWith } from "../../support/bare-api/conversation.js";
import { serverEvents } from "../../support/bare-api/rooms.js";
import { liveClient, messagesOf, until } from "../../support/clients/clients.js";
import { encryptedRoom, reads, sealedEvents, timelineOf } from "../../support/clients/encrypted.js";

test("Markdown mentions and edits notify once, and messages and files are forwarded in and out of encryption", async () => {
  const { ada, bob, roomId: secretId } = await encryptedRoom(inject("synapse"));
  const plainId = await createRoomWith(ada, [bob], { name: "Plain" });
  const plain = ada.client.room(plainId);
  await until(plain.summary$, (summary) => summary?.membership === "join");
  const bobsPlain = await timelineOf(bob.client, plainId);
  const highlights = async () =>
    (await bob.api("GET", "/v3/notifications?only=highlight")).notifications.map(({ event }) => event.content.body);

  const { members } = await until(mentionSuggestions$(plain, "BO"), (found) => found.members.length > 0);
  const toBob = pill(members[0].userId, "[Bob]");
  const key = await sendMessage(plain, markdown(`**lunch** \`${toBob}\``));
  await editMessage(plain, key, markdown(`**lunch** ${toBob}`));
  await editMessage(plain, key, markdown(`**lunch** ${toBob} is ||soup||`));
  await reads(bobsPlain, ["**lunch** [Bob] is [Spoiler]"]);
  const lunch = messagesOf(bobsPlain)[0];
  expect(lunch.mentionsMe).toBe(true);
  expect(markdown(toMarkdown(lunch.content))).toEqual(lunch.content);

  // With the client stopped, the first file is forwarded before it has been uploaded.
  await ada.client.stop();
  const note = await sendAttachment(plain, new File(["open"], "open.txt"));
  await forwardMessage(plain, key, ada.room);
  await forwardMessage(plain, note, ada.room);
  const secret = await sendAttachment(ada.room, new File(["secret"], "s.txt"), asCaption(markdown(`*for* ${toBob}`)));
  await ada.client.start();
  await reads(bob.timeline, [lunch.content.body, "open.txt", "*for* [Bob]"]);
  const [copy, copiedFile, secretFile] = messagesOf(bob.timeline);
  expect(copy.content).toEqual({ ...lunch.content, "m.mentions": {} });
  expect([copy.mentionsMe, secretFile.mentionsMe]).toEqual([false, true]);
  expect(copiedFile.content).not.toHaveProperty("url");
  expect(await (await downloadMedia(bob.client, copiedFile)).text()).toBe("open");

  await until(ada.timeline.items$, () => messagesOf(ada.timeline).at(-1)?.sendState === "confirmed");
  await forwardMessage(ada.room, secret, plain, { thread: key });
  await forwardMessage(ada.room, secret, ada.room);
  await forwardMessage(plain, note, ada.room);
  await expect.poll(() => messagesOf(bob.timeline)).toHaveLength(5);
  const [sameFile, plainFile] = messagesOf(bob.timeline).slice(3);
  expect(sameFile.content.file).toEqual(secretFile.content.file);
  expect(await (await downloadMedia(bob.client, plainFile)).text()).toBe("open");
  expect(await sealedEvents(bob, secretId)).toHaveLength(5);

  const last = async () => (await serverEvents(bob, plainId)).at(-1).content;
  await expect.poll(last).toMatchObject({ filename: "s.txt", "m.relates_to": { event_id: lunch.eventId } });
  const content = await last();
  expect(content.formatted_body).toBe(secretFile.content.formatted_body);
  expect(content).not.toHaveProperty("file");
  const withoutEncryption = await liveClient(bob.session);
  expect(await (await downloadMedia(withoutEncryption, content.url)).text()).toBe("secret");
  expect(await highlights()).toEqual(["* **lunch** [Bob]"]);
});
