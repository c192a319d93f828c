import { blurhashPixels, locationOf, sendLocation, sendVoiceMessage, voiceMessageOf } from "matrix-stores";
import { text } from "matrix-stores/testing";
import { expect, test } from "vitest";
import { ada, eventsOf, joinedRoom } from "../../support/clients/clients.js";

const SEND = /\/send\//;
const AUDIO = "org.matrix.msc1767.audio";
const recording = () => new Blob(["sound"], { type: "audio/ogg;codecs=opus" });
const voice = (more) => ({ msgtype: "m.audio", "org.matrix.msc3245.voice": {}, ...more });

async function roomWithQuestion() {
  const scene = await joinedRoom();
  let sent = 0;
  scene.script.on(/\/create$/, () => ({ content_uri: "mxc://example.org/voice" }));
  scene.script.on(/\/upload/, () => ({}));
  scene.script.on(SEND, () => ({ event_id: `$sent${++sent}` }));
  const question = text(ada, "where are you?");
  await scene.deliver(question);
  return { ...scene, question: question.event_id };
}

test("a voice message has MSC3245's fields, and can be a reply", async () => {
  const { room, script, question } = await roomWithQuestion();
  const waveform = new Float32Array([0, 0.25, 1]);
  await sendVoiceMessage(room, recording(), { duration: 1500.4, waveform, replyTo: question });
  const { body } = await script.nth(SEND);
  expect(body).toEqual({
    msgtype: "m.audio",
    body: "Voice message",
    url: "mxc://example.org/voice",
    info: { mimetype: "audio/ogg", size: 5, duration: 1500 },
    [AUDIO]: { duration: 1500, waveform: [0, 256, 1024] },
    "org.matrix.msc3245.voice": {},
    "m.mentions": { user_ids: [ada] },
    "m.relates_to": { "m.in_reply_to": { event_id: question } },
  });
  expect(voiceMessageOf(body)).toEqual({ duration: 1500, waveform: [0, 0.25, 1] });
});

test("a long waveform keeps its peaks, and Node sends a recording without one", async () => {
  const { room, script, question } = await roomWithQuestion();
  await sendVoiceMessage(room, recording(), { waveform: Array.from({ length: 90_000 }, (_, n) => Number(n === 800)) });
  await sendVoiceMessage(room, recording(), { thread: question });
  expect((await script.nth(SEND)).body[AUDIO].waveform).toEqual([0, 1024, ...Array(118).fill(0)]);
  const { body } = await script.nth(SEND, 2);
  expect(body["m.relates_to"]).toMatchObject({ rel_type: "m.thread", event_id: question });
  expect(voiceMessageOf(body)).toEqual({ waveform: [] });
});

test.each([
  [{ msgtype: "m.audio" }, undefined],
  [voice({ msgtype: "m.text" }), undefined],
  [voice({ [AUDIO]: "loud", info: { duration: 900 } }), { duration: 900, waveform: [] }],
  [voice({ [AUDIO]: { duration: -1, waveform: [-5, "9", null, 512, 9999] } }), { waveform: [0, 0, 0, 0.5, 1] }],
  [voice({ [AUDIO]: { waveform: Array(20_000).fill(512) } }), { waveform: Array(120).fill(0.5) }],
])("odd voice content %# is read as far as it makes sense", (content, expected) => {
  expect(voiceMessageOf(content)).toEqual(expected);
});

test("a location has the spec's fields and MSC3488's, in a thread too", async () => {
  const { room, script, question } = await roomWithQuestion();
  // A browser's coordinates are getters, and `null` where unknown.
  const coords = Object.create({ latitude: 51.5008, longitude: -1e-7, altitude: null, accuracy: 30 });
  await sendLocation(room, coords, { description: "Big Ben", thread: question, replyTo: question });
  await sendLocation(room, { latitude: 0, longitude: 180, altitude: -10 }, { isSelf: true });
  const uri = "geo:51.5008,-0.0000001;u=30";
  const { body } = await script.nth(SEND);
  expect(body).toEqual({
    msgtype: "m.location",
    body: `Big Ben: ${uri}`,
    geo_uri: uri,
    "org.matrix.msc3488.location": { uri, description: "Big Ben" },
    "org.matrix.msc3488.asset": { type: "m.pin" },
    "org.matrix.msc3488.ts": expect.any(Number),
    "org.matrix.msc1767.text": `Big Ben: ${uri}`,
    "m.mentions": { user_ids: [ada] },
    "m.relates_to": { rel_type: "m.thread", event_id: question, "m.in_reply_to": { event_id: question } },
  });
  expect([locationOf(body), locationOf((await script.nth(SEND, 2)).body)]).toEqual([
    { latitude: 51.5008, longitude: -1e-7, accuracy: 30, uri, description: "Big Ben", isSelf: false },
    { latitude: 0, longitude: 180, altitude: -10, uri: "geo:0,180,-10", isSelf: true },
  ]);
});

test.each([
  ["GEO:1.5,2;CRS=WGS84;U=3", "geo:1.5,2;u=3"],
  ["geo:1, 2?q=cafe", "geo:1,2"],
  ["geo:1e-3,2,high;u=-1", "geo:0.001,2"],
  ["geo:0,0?q=51.5,-0.12(Ben)", "geo:51.5,-0.12"],
  ["geo:0,0?q=Big+Ben", undefined],
  ["geo:91,0", undefined],
  ["geo:,", undefined],
  ["geo:0x10,2", undefined],
  ["geo:1,2;crs=moon", undefined],
  ["javascript:geo:1,2", undefined],
  [7, undefined],
])("the location %s is read as %s", (geo_uri, uri) => {
  const location = locationOf({ msgtype: "m.location", body: "Here", geo_uri });
  expect([location?.uri, location?.description]).toEqual([uri, uri && "Here"]);
});

test("wrong arguments are named, and nothing is queued", async () => {
  const { room, timeline } = await roomWithQuestion();
  const here = { latitude: 1, longitude: 2 };
  const calls = [
    [() => sendLocation(room, undefined), /latitude/],
    [() => sendLocation(room, { ...here, latitude: NaN }), /latitude/],
    [() => sendLocation(room, { ...here, longitude: "2" }), /longitude/],
    [() => sendLocation(room, { ...here, accuracy: -1 }), /accuracy/],
    [() => sendLocation(room, here, { description: 5 }), /description/],
    [() => sendVoiceMessage(room, new Blob(["sound"])), /type is audio/],
    [() => sendVoiceMessage(room, recording(), { duration: Infinity }), /duration/],
    [() => sendVoiceMessage(room, recording(), { waveform: [512] }), /waveform/],
    [() => sendVoiceMessage(room, recording(), { waveform: null }), /waveform/],
    [async () => blurhashPixels({}, 0.5, 1), /width and height/],
  ];
  for (const [call, cause] of calls)
    await expect(call()).rejects.toMatchObject({ name: "TypeError", message: expect.stringMatching(cause) });
  expect(eventsOf(timeline)).toHaveLength(1);
});

test.each([undefined, 5, "", "LEHV6nWB2yk8"])("the blurhash %s gives no pixels", (hash) => {
  expect(blurhashPixels({ info: { "xyz.amorgan.blurhash": hash } }, 4, 4)).toBeUndefined();
});
