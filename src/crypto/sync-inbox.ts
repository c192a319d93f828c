import { readUserId } from "../log/account-data.js";
import { Decoder } from "../log/decoder.js";
import { MEMBER, readRoomState } from "../log/room-state.js";
import { isStateEvent, membershipOf, type StateEvent } from "../protocol/events.js";
import { arrayAt, at, compact, entriesAt, isEqual, numberAt, stringsAt } from "../protocol/json.js";
import type { Reader, Writer } from "../storage/transaction.js";
import { getRecord, putRecord, type CryptoRecord } from "./records.js";

/**
 * Stores what a sync response has for the key store, in the transaction that stores its token. The server deletes
 * to-device messages once the token is used. With this inbox, neither sync nor the room list waits for the WASM.
 */
export async function storeInInbox(writer: Writer, response: unknown, isFirst: boolean): Promise<void> {
  const me = await readUserId(writer);
  const fallback = at(response, "device_unused_fallback_key_types");
  const counts = compact({
    oneTime: numberAt(response, "device_one_time_keys_count", "signed_curve25519") ?? 0,
    fallback: Array.isArray(fallback) ? stringsAt(fallback) : undefined,
  });
  const lastCounts = await getRecord(writer, "counts");
  const hasNewCounts = !isEqual(counts, lastCounts);
  if (hasNewCounts) putRecord(writer, "counts", counts);

  const lists = {
    // Sync's own decoding has already reported those that are malformed.
    toDevice: new Decoder("", me, () => undefined).sent(arrayAt(response, "to_device", "events")),
    changed: stringsAt(response, "device_lists", "changed"),
    left: stringsAt(response, "device_lists", "left"),
    // A device that has never synced has sent nothing, and so has no room key to replace. That spares a look at every room.
    ...(isFirst && !lastCounts
      ? { departures: [], accepted: [] }
      : await membershipChanges(writer, response, me, isFirst)),
  };
  if (!isFirst && !hasNewCounts && Object.values(lists).every((list) => list.length === 0)) return;
  putInInbox(writer, { isFirst, ...lists });
}

export function replaceRoomKeys(writer: Writer, roomIds: string[]): void {
  putInInbox(writer, { isFirst: false, toDevice: [], changed: [], left: [], departures: roomIds, accepted: [] });
}

function putInInbox(writer: Writer, entry: Omit<CryptoRecord<"inbox">, "id">): void {
  putRecord(writer, "inbox", { id: String(writer.nextId()).padStart(16, "0"), ...entry });
}

async function membershipChanges(
  reader: Writer,
  response: unknown,
  me: string,
  isFirst: boolean,
): Promise<Pick<CryptoRecord<"inbox">, "departures" | "accepted">> {
  const departures: string[] = [];
  const accepted: { roomId: string; inviter: string }[] = [];
  for (const [roomId, room] of entriesAt(response, "rooms", "join")) {
    const members = ["state", "state_after", "org.matrix.msc4222.state_after", "timeline"]
      .flatMap((section) => arrayAt(room, section, "events"))
      .filter((event): event is StateEvent => isStateEvent(event) && event.type === MEMBER);
    const before = await reader.get("summaries", roomId);
    // Someone who came and went may have been given our key with the room's history, which the key store cannot know.
    // A gap hides all but their last membership, and a first sync or our own absence hides that too.
    const signs = at(room, "timeline", "limited") === true ? ["leave", "ban", "invite", "knock"] : ["leave", "ban"];
    const isUnseen = isFirst || before?.membership !== "join";
    const mayBeEncrypted = before?.encryption !== "off";
    const hasSign = members.some((member) => signs.includes(membershipOf(member) ?? ""));
    if (mayBeEncrypted && (isUnseen || hasSign || (await hasNewOwnEvent(reader, roomId, members, me))))
      departures.push(roomId);
    if (isFirst || before?.membership === "join") continue;
    const inviter =
      before?.inviter ??
      members.findLast((member) => member.state_key === me && membershipOf(member) === "invite")?.sender;
    if (inviter !== undefined) accepted.push({ roomId, inviter });
  }
  return { departures, accepted };
}

/** Whether the user has a new member event, in which case they may have left and rejoined since the last sync. */
async function hasNewOwnEvent(
  reader: Reader,
  roomId: string,
  members: readonly StateEvent[],
  me: string,
): Promise<boolean> {
  const own = members.filter((member) => member.state_key === me);
  const known = own.length > 0 ? await (await readRoomState(reader, roomId)).event(MEMBER, me) : undefined;
  return own.some((member) => member.event_id !== known?.event_id);
}
