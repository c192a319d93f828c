import {
  addPolicyRule,
  applyPolicyLists,
  createRoom,
  loaded,
  markRead,
  policyRules$,
  removePolicyRule,
  subscribeToPolicyList,
  unsubscribeFromPolicyList,
} from "matrix-stores";
import { expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { actors } from "../../support/clients/actors.js";
import { liveClient, until } from "../../support/clients/clients.js";
import { reads, timelineOf } from "../../support/clients/encrypted.js";

test("a subscription hides what a list bans, follows the user to a new device, and leaves their other data alone", async () => {
  const [{ ada, bob, roomId, say }, [curator]] = await Promise.all([
    sharedRoom(inject("synapse")),
    actors(["curator"]),
  ]);
  const list = await createRoom(curator.client, { preset: "public_chat" });
  const ban = { kind: "user", entity: ada.userId };
  await addPolicyRule(list, { ...ban, reason: "spam" });
  const accountData = `/v3/user/${bob.userId}/account_data`;
  await bob.api("PUT", `${accountData}/im.vector.web.settings`, { theme: "dark" });
  await say(bob, "mine");
  await say(ada, "spam");
  const { room_id: invited } = await ada.api("POST", "/v3/createRoom", { invite: [bob.userId] });

  const client = await liveClient(bob.session);
  const timeline = await timelineOf(client, roomId);
  await reads(timeline, ["mine", "spam"]);
  await subscribeToPolicyList(client, list.id);
  expect(client.room(invited).summary$.get()).toBeUndefined();
  await reads(timeline, ["mine"]);
  expect(await loaded(policyRules$(client))).toMatchObject([{ ...ban, reason: "spam", roomId: list.id }]);
  expect(await bob.api("GET", `${accountData}/im.vector.web.settings`)).toEqual({
    theme: "dark",
    mjolnirRooms: [list.id],
  });
  await expect(bob.api("GET", `${accountData}/m.ignored_user_list`)).rejects.toThrow(/M_NOT_FOUND/);

  const { summary$ } = client.room(roomId);
  expect(summary$.get()).toMatchObject({ notificationCount: 1, hasUnread: false, preview: { body: "mine" } });
  await markRead(client.room(roomId));
  await until(summary$, (summary) => summary.notificationCount === 0);

  const fresh = await liveClient(bob.session);
  applyPolicyLists(fresh);
  const there = await timelineOf(fresh, roomId);
  await reads(there, ["mine"]);
  await removePolicyRule(list, ban);
  await reads(there, ["mine", "spam"]);
  await addPolicyRule(list, { kind: "server", entity: "*" });
  await reads(there, ["mine"]);
  await unsubscribeFromPolicyList(client, list.id);
  expect(client.room(invited).summary$.get()).toMatchObject({ membership: "invite" });
  await reads(there, ["mine", "spam"]);
});
