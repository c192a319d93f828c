import { BANS, readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { refreshIgnoring } from "../../log/update-account-data.js";
import { isRoomId } from "../../protocol/identifier-grammar.js";
import { isEqual, stringsAt } from "../../protocol/json.js";
import type { RoomRecord } from "../../storage/records.js";
import type { Reader, Writer } from "../../storage/transaction.js";
import { BAN, KINDS, patternOf, readRules } from "./policy-rules.js";

// Timelines and summaries ask who is banned for every event, so the lists' rules are boiled down to one record.

/** Where Element keeps the lists whose bans it hides. */
export const [SETTINGS, SUBSCRIPTIONS] = ["im.vector.web.settings", "mjolnirRooms"];
/** What the stored bans were made from. It is a record apart, since it changes with any state of a list's room. */
const SOURCES = "matrix-stores.ban_sources";

export async function readSubscriptions(reader: Reader): Promise<string[]> {
  return [...new Set(stringsAt(await reader.get("accountData", SETTINGS), SUBSCRIPTIONS).filter(isRoomId))];
}

/** The joined rooms among the subscriptions and the rooms that replace them. A room that was left goes out of date. */
export async function readListRooms(reader: Reader): Promise<RoomRecord[]> {
  const ids = new Set(await readSubscriptions(reader));
  const rooms: RoomRecord[] = [];
  for (const id of ids) {
    const [room, summary] = await Promise.all([reader.get("rooms", id), reader.get("summaries", id)]);
    if (room?.membership === "join") rooms.push(room);
    if (summary?.successor) ids.add(summary.successor);
  }
  return rooms;
}

/** Tells without reading a rule, so a start costs the same however long the lists are. */
export async function areBansStale(reader: Reader): Promise<boolean> {
  const [rooms, stored] = await Promise.all([readListRooms(reader), reader.get("accountData", SOURCES)]);
  if (stored) return !isEqual(revisionsOf(rooms), stored.revisions);
  // A first sync keeps the bans, but not their sources.
  return rooms.length > 0 || (await reader.get("accountData", BANS)) !== undefined;
}

/** Any tab may do this, since it reads the rules in the transaction that stores the result. */
export async function updateBans(writer: Writer): Promise<void> {
  if (!(await areBansStale(writer))) return;
  const [rooms, previous, me] = await Promise.all([
    readListRooms(writer),
    writer.get("accountData", BANS),
    readUserId(writer),
  ]);
  const rules = (await Promise.all(rooms.map(({ id }) => readRules(writer, id)))).flat();
  writer.put("accountData", SOURCES, { revisions: revisionsOf(rooms) });
  const bans = rules.filter(({ recommendation }) => recommendation === BAN);
  const byKind = KINDS.map(
    (kind) => [kind, new Set(bans.filter((rule) => rule.kind === kind).map(patternOf))] as const,
  );
  const isLifted = byKind.some(([kind, now]) => stringsAt(previous, kind).some((entity) => !now.has(entity)));
  if (!isLifted && byKind.every(([kind, now]) => now.size === stringsAt(previous, kind).length)) return;

  const before = await readIgnoredUsers(writer);
  if (bans.length === 0) writer.delete("accountData", BANS);
  else writer.put("accountData", BANS, { me, ...Object.fromEntries(byKind.map(([kind, now]) => [kind, [...now]])) });
  await refreshIgnoring(writer, before, isLifted);
}

function revisionsOf(rooms: readonly RoomRecord[]): unknown[] {
  return rooms.map(({ id, epoch, stateRevision = 0 }) => [id, epoch, stateRevision]);
}
