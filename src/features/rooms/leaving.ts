import { forgetRoom, leaveRoom } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { deleteEntry, readOutbox } from "../../log/echoes.js";
import { noteForgotten } from "../../log/forgotten.js";
import { hasLeft } from "../../log/membership.js";
import { deleteRoom } from "../../log/reducers/room.js";
import { updateRoom } from "../../log/update-room.js";
import { query } from "../../reactive/query.js";
import { draftKey } from "../../storage/draft-record.js";
import type { RoomRecord } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { fetchCapabilities } from "../account/capabilities.js";
import { waitForSync } from "../wait-for-sync.js";
import type { MembershipOptions } from "./membership.js";

/** Also takes back a knock. The room's history stays readable, unless the server forgets every room that is left. */
export async function leave(room: Room, options: MembershipOptions = {}): Promise<void> {
  const before = await shown(room);
  if (await leaveOnServer(room, options)) await dropUnlessReentered(room, before);
}

/** If the server refuses, the invite stays, and `dismissInvite` can hide it. */
export function rejectInvite(room: Room, options?: MembershipOptions): Promise<void> {
  return leave(room, options);
}

/** Removes an invite or a knock from this device only. The server lists it again if the cache is ever rebuilt. */
export async function dismissInvite(room: Room): Promise<void> {
  if ((await shown(room))?.isProvisional) await onceStored(room);
  await drop(room, ({ membership }) => membership === "invite" || membership === "knock");
}

/** Leaves if need be, gives up access to the history, and deletes all that is stored of the room, unsent events and drafts too. */
export async function forget(room: Room, options: MembershipOptions = {}): Promise<void> {
  const before = await shown(room);
  const isForgotten = before !== undefined && !hasLeft(before) && (await leaveOnServer(room, options));
  if (!isForgotten) await runtimeOf(room).request(forgetRoom({ roomId: room.id }), { signal: options.signal });
  await dropUnlessReentered(room, before);
}

/** Resolves with whether the server has also forgotten the room. */
async function leaveOnServer(room: Room, { reason, signal }: MembershipOptions): Promise<boolean> {
  await runtimeOf(room).request(leaveRoom({ roomId: room.id, body: { reason } }), { signal });
  const [capabilities] = await Promise.all([
    // We have left either way, and the spec's default stands in.
    fetchCapabilities(room, { signal }).catch(() => undefined),
    waitForSync(room.summary$, (summary) => !summary || hasLeft(summary), { handle: room, signal }),
  ]);
  return capabilities?.forgetForcedUponLeave === true;
}

function shown(room: Room): Promise<RoomRecord | undefined> {
  return runtimeOf(room).database.read((reader) => reader.get("rooms", room.id));
}

/** Resolves when a room is no longer provisional. Until then, sync would undo a deletion. */
function onceStored(room: Room): Promise<void> {
  return new Promise((resolve) => {
    const select = (reader: Reader): Promise<RoomRecord | undefined> => reader.get("rooms", room.id);
    const unwatch = runtimeOf(room).database.watch(
      query(select, (record) => record?.isProvisional || resolve(unwatch())),
    );
  });
}

/** A new invite can arrive meanwhile, and sync tells of it only once. */
async function dropUnlessReentered(room: Room, before: RoomRecord | undefined): Promise<void> {
  if (!before?.isProvisional) return drop(room, (now) => hasLeft(now) || now.epoch === before?.epoch, true);
  // The server has done its part and the room is out of the list, so the caller does not wait for a first sync.
  onceStored(room)
    .then(() => drop(room, hasLeft))
    .catch(runtimeOf(room).report);
}

function drop(room: Room, condition: (record: RoomRecord) => boolean, isForgotten = false): Promise<void> {
  return runtimeOf(room).database.stored.write(async (writer) => {
    const record = await writer.get("rooms", room.id);
    if (record ? !condition(record) : !isForgotten) return;
    for (const { key } of await writer.list("encryption", draftKey(room.id))) writer.delete("encryption", String(key));
    if (!record) return;
    for (const entry of await readOutbox(writer, room.id)) deleteEntry(writer, entry);
    if (isForgotten && !hasLeft(record)) noteForgotten(writer, room.id);
    await updateRoom(writer, room.id, deleteRoom);
  });
}
