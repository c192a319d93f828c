import { nextTask } from "../http/waiting.js";
import { arrayAt, at, entriesAt } from "../protocol/json.js";
import type { Writer } from "../storage/ledger.js";
import type { SummaryRecord } from "../storage/records.js";
import { Decoder } from "../stores/decoder.js";
import { MEMBER } from "../stores/room-state.js";
import { RoomWriter } from "../stores/room-writer.js";
import { decodeRoom, type SyncBatch } from "./decode.js";
import { writeRoom } from "./write-room.js";

/** Rooms between two turns for the page. */
const STRIDE = 25;

/**
 * The summaries of a first sync's joined rooms, long before it is all stored. They come from the same reducers, fed only
 * the few events that a summary shows and writing nowhere, so only a preview or a name's ambiguity can differ later.
 */
export async function glimpse(response: unknown, batch: SyncBatch, me: string): Promise<SummaryRecord[]> {
  const summaries: SummaryRecord[] = [];
  const accountData = new Map(batch.accountData.map(({ type, content }) => [type, content]));
  const ignore = (): undefined => undefined;
  let id = 0;
  const nowhere: Writer = {
    get: (table, key) => Promise.resolve((table === "accountData" ? accountData.get(key) : undefined) as never),
    list: () => Promise.resolve([]),
    put: (table, _key, value) => table === "summaries" && summaries.push(value as SummaryRecord),
    delete: ignore,
    clear: ignore,
    nextId: () => ++id,
    lastId: 0,
  };
  for (const [roomId, room] of entriesAt(response, "rooms", "join")) {
    if (!batch.rooms.has(roomId)) continue;
    if (summaries.length % STRIDE === 0) await nextTask();
    await writeRoom(
      RoomWriter.create(nowhere, me, roomId),
      [decodeRoom("join", pare(room, me), new Decoder(roomId, me, ignore), me)],
      undefined,
    );
  }
  await nextTask();
  return summaries;
}

function pare(room: unknown, me: string): unknown {
  const latest = arrayAt(room, "timeline", "events").findLast((event) => at(event, "state_key") === undefined);
  const named = [me, at(latest, "sender"), ...arrayAt(room, "summary", "m.heroes")];
  const isCounted = at(room, "summary", "m.joined_member_count") !== undefined;
  const isShown = (event: unknown): boolean => {
    const stateKey = at(event, "state_key");
    if (stateKey === undefined) return event === latest;
    return !isCounted || at(event, "type") !== MEMBER || named.includes(stateKey);
  };
  return Object.fromEntries(
    entriesAt(room).map(([name, part]) => [
      name,
      /state|timeline|ephemeral/.test(name) ? { events: arrayAt(part, "events").filter(isShown) } : part,
    ]),
  );
}
