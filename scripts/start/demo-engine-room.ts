import { createRoomWith } from "../../test/support/bare-api/conversation.js";
import type { User } from "../../test/support/bare-api/users.js";
import { actor, picture, upload } from "./demo-actor.js";

/** More than a first sync brings, so that the room has a past to page through and a quote to jump to. */
const CARDS = 40;

/** A conversation with one of everything that a timeline can show. Resolves with the room's ID. */
export async function createEngineRoom(users: Record<"ada" | "grace" | "alan", User>): Promise<string> {
  const roomId = await createRoomWith(users.grace, [users.ada, users.alan], { name: "Engine room" });
  const [ada, grace, alan] = [actor(users.ada, roomId), actor(users.grace, roomId), actor(users.alan, roomId)];
  const cog = await upload(users.grace, await picture("cog"));
  await grace.setState("m.room.avatar", { url: cog });

  const rule = await grace.say("House rule: keep the windows shut while the engine runs.");
  for (let card = 1; card <= CARDS; card++)
    await alan.say(`Card ${card} of ${CARDS} is punched.`, { msgtype: "m.notice" });
  await grace.setState("m.room.topic", { topic: "Cogs, cards and bugs" });

  const notes = new Blob(["Note G\n\nThe engine computes the Bernoulli numbers.\n"], { type: "text/plain" });
  await ada.say("note-g.txt", {
    msgtype: "m.file",
    url: await upload(users.ada, notes),
    info: { mimetype: notes.type, size: notes.size },
  });
  await alan.sayHtml(
    "Before a run: 1. Oil the cogs 2. Set V1 = 1. The answer will be [spoiler].",
    `<p><strong>Before a run</strong></p><ol><li>Oil the cogs <img src="${cog}" alt="cog" width="18" height="18"></li>` +
      `<li>Set <code>V1 = 1</code></li></ol><p>The answer will be <span data-mx-spoiler="result">−1/30</span>.</p>`,
  );
  await alan.redact(await alan.say("Wrong room, sorry."));

  const ready = await ada.say("The Bernouli program is ready for a first run.");
  await ada.edit(ready, "The Bernoulli program is ready for a first run.");
  await Promise.all([grace.react(ready, "🎉"), alan.react(ready, "🎉")]);

  const moth = await picture("moth");
  const found = await grace.say("It stopped at card 4. This was in the relay.", {
    msgtype: "m.image",
    filename: "moth.png",
    url: await upload(users.grace, moth),
    info: { mimetype: moth.type, size: moth.size, w: 640, h: 300 },
  });
  await Promise.all([ada.react(found, "😮"), alan.react(found, "🐛")]);
  await alan.inThread(found, "Is that a bug in the program or in the machine?");
  await ada.inThread(found, "The machine. My program has none.");
  await grace.inThread(found, "I have taped it into the logbook.");
  await ada.read(found);

  await grace.reply(rule, "And this is why we have the rule.");
  const { userId } = users.ada;
  const question = await alan.sayHtml(
    "@Ada can you tell whether it will halt this time?",
    `<a href="https://matrix.to/#/${userId}">@Ada</a> can you tell whether it will <em>halt</em> this time?`,
    { "m.mentions": { user_ids: [userId] } },
  );
  await grace.read(question);
  return roomId;
}
