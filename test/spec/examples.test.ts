import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loaded } from "matrix-stores";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { collect, eventsOf, joined, joinedRoom } from "../support/clients/clients.js";

const folder = join(process.env.MATRIX_SPEC_DIR, "data/event-schemas/examples");

function resolve(value, file: string) {
  if (Array.isArray(value)) return value.map((item) => resolve(item, file));
  if (typeof value !== "object" || value === null) return value;
  const { $ref, ...own } = value;
  const fields = Object.fromEntries(Object.entries(own).map(([key, item]) => [key, resolve(item, file)]));
  if (!$ref) return fields;
  const base = read(join(dirname(file), $ref));
  return Array.isArray(base) ? base : { ...base, ...fields };
}

const read = (file: string) => resolve(parse(readFileSync(file, "utf8")), file);
const examples = readdirSync(folder)
  .filter((name) => name.endsWith(".yaml"))
  .map((name) => [name, read(join(folder, name))]);
const roomEvents = examples.filter(([, example]) => example.event_id);
const others = examples.filter(([, example]) => !example.event_id);

test("the examples are found", () => {
  expect(roomEvents.length).toBeGreaterThan(45);
  expect(others.length).toBeGreaterThan(25);
});

test.each(roomEvents)("%s goes through sync", async (_name, example) => {
  const { client, room, timeline, deliver, errors } = await joinedRoom();
  const events = collect(client.events$);
  await deliver(example);
  expect(errors).toEqual([]);
  expect(events).toMatchObject([{ event: { type: example.type, content: example.content } }]);
  const isHidden =
    ["m.reaction", "m.room.redaction"].includes(example.type) || example.content.msgtype === "m.server_notice";
  expect(eventsOf(timeline).map((item) => item.content)).toEqual(isHidden ? [] : [example.content]);
  if (example.state_key === undefined) return;
  expect((await loaded(room.state$(example.type, example.state_key)))?.content).toEqual(example.content);
});

test.each(others)("%s goes through sync as account data and as an ephemeral event", async (_name, example) => {
  const { client, script, errors } = await joinedRoom();
  const batch = { events: [example] };
  await script.sync({ account_data: batch, ...joined({ account_data: batch, ephemeral: batch }) });
  expect(errors).toEqual([]);
  expect(await loaded(client.accountData$(example.type))).toEqual(example.content);
});
