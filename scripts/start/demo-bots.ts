import { setTimeout as sleep } from "node:timers/promises";
import { say } from "../../test/support/bare-api/conversation.js";
import type { User } from "../../test/support/bare-api/users.js";
import { actor } from "./demo-actor.js";

const PAUSE_MS = 9000;
const TYPING_MS = 3000;
const SMALL_TALK = [
  "Tea, anyone?",
  "Yes, please. My mug is chained to the radiator.",
  "I have brought everyone a nanosecond. It is about thirty centimetres long.",
  "Could I have a microsecond? I need to tie up my bicycle.",
  "Who set the clock to run backwards? Oh, that was me.",
  "I asked it the time, and could not tell its answer from a person's.",
  "The compiler works. Nobody believes me.",
  "I am off for a short run. Back in forty miles.",
];

interface Sync {
  next_batch: string;
  rooms?: { join?: Record<string, { timeline?: { events: { sender: string; content: { body?: unknown } }[] } }> };
}

/** The speakers take turns for as long as the process runs. */
export async function chatter(speakers: readonly User[], roomId: string): Promise<never> {
  for (let turn = 0; ; turn++) {
    await sleep(PAUSE_MS);
    const speaker = actor(speakers[turn % speakers.length]!, roomId);
    await speaker.type(true);
    await sleep(TYPING_MS);
    await speaker.type(false);
    await speaker.read(await speaker.say(SMALL_TALK[turn % SMALL_TALK.length]!));
  }
}

/** Repeats what others say in its rooms for as long as the process runs. */
export async function echo(parrot: User): Promise<never> {
  let query = "";
  for (;;) {
    const sync = await parrot.api<Sync>("GET", `/v3/sync${query}`);
    query = `?timeout=30000&since=${encodeURIComponent(sync.next_batch)}`;
    for (const [roomId, { timeline }] of Object.entries(sync.rooms?.join ?? {})) {
      for (const { sender, content } of timeline?.events ?? []) {
        if (sender === parrot.userId || typeof content.body !== "string") continue;
        await say(parrot, roomId, `🦜 ${content.body.slice(0, 1000)}`);
      }
    }
  }
}
