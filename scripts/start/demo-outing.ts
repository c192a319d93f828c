import { createRoomWith } from "../../test/support/bare-api/conversation.js";
import type { User } from "../../test/support/bare-api/users.js";
import { actor, upload } from "./demo-actor.js";

const POLL = "org.matrix.msc3381.poll";
const TEXT = "org.matrix.msc1767.text";
const SAMPLE_RATE = 8000;
const NOTE_MS = 400;
const TUNE = [330, 294, 262, 294, 330, 330, 330];

/** A room with a poll, a location, a voice message, a link, and words to search for. */
export async function createOuting(users: Record<"ada" | "grace" | "alan", User>, link?: string): Promise<void> {
  const topic = "Vote, listen, and search for “cafe” or “東京”";
  const roomId = await createRoomWith(users.grace, [users.ada, users.alan], { name: "Outing", topic });
  const [grace, alan] = [actor(users.grace, roomId), actor(users.alan, roomId)];

  await grace.say("Shall we meet at the café first?");
  await alan.say("A card has come from Japan: 来週は東京で会いましょう。");
  if (link) await alan.say(`Some reading for the train: ${link}`);
  await grace.say("Big Ben", { msgtype: "m.location", geo_uri: "geo:51.5008,-0.1247" });
  await alan.say("packs the sandwiches", { msgtype: "m.emote" });

  const tune = whistle();
  const duration = TUNE.length * NOTE_MS;
  await alan.say("Voice message", {
    msgtype: "m.audio",
    url: await upload(users.alan, tune),
    info: { mimetype: tune.type, size: tune.size, duration },
    "org.matrix.msc1767.audio": { duration, waveform: TUNE.flatMap(() => [900, 700, 450, 250, 100]) },
    "org.matrix.msc3245.voice": {},
  });

  const question = "Where shall we go?";
  const answers = ["The Great Exhibition", "The observatory", "The seaside"].map((text) => ({
    id: text,
    [TEXT]: text,
  }));
  const poll = await grace.send(`${POLL}.start`, {
    [TEXT]: question,
    [`${POLL}.start`]: { kind: `${POLL}.disclosed`, question: { [TEXT]: question }, answers },
  });
  for (const [index, voter] of [grace, alan].entries()) {
    await voter.send(`${POLL}.response`, {
      [`${POLL}.response`]: { answers: [answers[index]!.id] },
      "m.relates_to": { rel_type: "m.reference", event_id: poll },
    });
  }
}

/** A room that the visitor has muted, with a message that they have not read. */
export async function createNoticeboard(visitor: User, writer: User): Promise<void> {
  const roomId = await createRoomWith(writer, [visitor], {
    name: "Noticeboard",
    topic: "Muted, and yet marked as unread",
  });
  await visitor.api("PUT", `/v3/pushrules/global/override/${encodeURIComponent(roomId)}`, {
    conditions: [{ kind: "event_match", key: "room_id", pattern: roomId }],
    actions: [],
  });
  await actor(writer, roomId).say("The boiler will be off on Tuesday.");
}

/** The tune as a WAV file: one channel, of one unsigned byte a sample. */
function whistle(): Blob {
  const perNote = (SAMPLE_RATE * NOTE_MS) / 1000;
  const samples = Uint8Array.from({ length: TUNE.length * perNote }, (_, n) => {
    const wave = Math.sin((2 * Math.PI * TUNE[Math.floor(n / perNote)]! * n) / SAMPLE_RATE);
    return 128 + 60 * wave * (1 - (n % perNote) / perNote);
  });
  const [words, halves] = [(...all: number[]) => Uint32Array.from(all), (...all: number[]) => Uint16Array.from(all)];
  const format = ["fmt ", words(16), halves(1, 1), words(SAMPLE_RATE, SAMPLE_RATE), halves(1, 8)];
  const parts = ["RIFF", words(36 + samples.length), "WAVE", ...format, "data", words(samples.length), samples];
  return new Blob(parts, { type: "audio/wav" });
}
