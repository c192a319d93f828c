import { deleteRoomTag, setRoomTag } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import type { Call } from "../../protocol/call.js";
import { fitsIdentifier, InvalidIdentifierError } from "../../protocol/identifier-grammar.js";
import type { RoomSummary } from "../../stores/room-summary.js";
import { asAccount } from "../account/reauthentication.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";

/** `tag` is `m.favourite`, `m.lowpriority`, or `u.` and a name. `order` is from 0, which comes first, to 1. */
export async function addTag(
  room: Room,
  tag: string,
  { order, signal }: ActionOptions & { readonly order?: number } = {},
): Promise<void> {
  if (order !== undefined && !(order >= 0 && order <= 1)) {
    throw new RangeError(`A tag's order must be from 0 to 1, but it is ${order}.`);
  }
  await send(room, tag, (where) => setRoomTag({ ...where, body: { order } }), signal);
  const hasTag = (summary: RoomSummary | undefined): boolean =>
    summary?.tags?.some((shown) => shown.name === tag && shown.order === order) === true;
  await waitForSync(room.summary$, hasTag, { handle: room, signal });
}

export async function removeTag(room: Room, tag: string, { signal }: ActionOptions = {}): Promise<void> {
  await send(room, tag, deleteRoomTag, signal);
  await waitForSync(room.summary$, (summary) => !summary?.tags?.some(({ name }) => name === tag), {
    handle: room,
    signal,
  });
}

function send(
  room: Room,
  tag: string,
  callFor: (where: { userId: string; roomId: string; tag: string }) => Call<unknown>,
  given: AbortSignal | undefined,
): Promise<unknown> {
  if (!tag || !fitsIdentifier(tag)) throw new InvalidIdentifierError("tag", tag, "1 to 255 bytes, like u.Work");
  return asAccount(room, given, ({ session: { userId } }, signal) =>
    runtimeOf(room).request(callFor({ userId, roomId: room.id, tag }), { signal }),
  );
}
