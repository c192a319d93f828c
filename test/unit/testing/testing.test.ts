import { readFileSync } from "node:fs";
import { memoryStorage, retrySend } from "matrix-stores";
import { createScript, createTestClient, record, replay, text } from "matrix-stores/testing";
import { expect, onTestFinished, test } from "vitest";
import {
  ada,
  bodies,
  eventsOf,
  founding,
  joined,
  liveClient,
  ROOM,
  session,
  until,
  watch,
} from "../../support/clients/clients.js";

async function lunchRoom() {
  const scene = await createTestClient();
  onTestFinished(scene.client.stop);
  const room = await scene.addRoom({ name: "Lunch", members: { [ada]: "Ada" }, events: [text(ada, "hello")] });
  const items$ = await watch(room.timeline().items$);
  const last = (sendState: string) => until(items$, (items) => items.at(-1).sendState === sendState);
  return { ...scene, room, last };
}

test("a test can say that a message arrives, and that someone types", async () => {
  const { client, room, deliver, setTyping } = await lunchRoom();
  await deliver(room, text(ada, "soup?"));
  await setTyping(room, [ada]);
  expect(client.rooms$.get()).toMatchObject([{ name: "Lunch", preview: { senderName: "Ada", body: "soup?" } }]);
  expect(room.typing$.get()).toEqual([ada]);
});

test("a send is echoed, unless the test holds it, fails it, or goes offline", async () => {
  const { room, last, failNextSend, holdSends, goOffline } = await lunchRoom();
  failNextSend("M_TOO_LARGE");
  const key = await room.sendText("one");
  expect((await last("failed")).at(-1).error.errcode).toBe("M_TOO_LARGE");
  const release = holdSends();
  await retrySend(room, key);
  await last("sending");
  release();
  await last("confirmed");

  const goOnline = await goOffline();
  await room.redact(key);
  await room.sendText("two");
  await last("queued");
  await goOnline();
  await last("confirmed");
  expect(eventsOf(room.timeline()).map((item) => item.content.body)).toEqual(["hello", undefined, "two"]);
});

test.each([undefined, "{}", { format: 99, steps: [] }, { format: 1 }])(
  "%j is refused as a recording",
  async (given) => {
    await expect(replay(given)).rejects.toThrow("not a recording in format 1");
  },
);

test("a recording in format 1 still plays", async () => {
  const { tables } = JSON.parse(readFileSync("test/fixtures/format-1.json", "utf8"));
  const edits = ["session", "summaries"].flatMap((table) =>
    tables[table].map(([key, value]) => ({ table, key, value })),
  );
  const { client, step } = await replay({ format: 1, steps: [{ kind: "stored", edits }] });
  onTestFinished(client.stop);
  await step();
  expect(client.rooms$.get().map(({ name }) => name)).toEqual(["Secret", "Plain"]);
});

test("a replay freezes nothing of the recording that it is given", async () => {
  const script = createScript();
  const recorder = record({ storage: memoryStorage(), fetch: script.fetch });
  await liveClient(session, recorder.options);
  await script.sync(joined({ state: { events: founding() }, timeline: { events: [text(ada, "soup?")] } }));
  const recording = recorder.recording();

  const { client, step } = await replay(recording);
  onTestFinished(client.stop);
  const timeline = client.room(ROOM).timeline();
  await watch(timeline.items$);
  await step(Infinity);
  expect(bodies(timeline)).toEqual(["soup?"]);
  const frozen: unknown[] = [];
  JSON.stringify(
    recording,
    (_key, part) => (part instanceof Object && Object.isFrozen(part) && frozen.push(part), part),
  );
  expect(frozen).toEqual([]);
});
