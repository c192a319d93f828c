import { getRoomStateWithKey, setRoomStateWithKey } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { ConnectionError, hasErrcode, invalidAnswer } from "../../http/errors.js";
import { decidesReaders } from "../../outbox/detect-changes.js";
import { withPendingChange } from "../../outbox/pending-changes.js";
import { checkSize, copyContent } from "../../outbox/queue.js";
import type { Content, StateEvent } from "../../protocol/events.js";
import { isEqual, isObject, stringAt } from "../../protocol/json.js";
import { asAccount } from "../account/reauthentication.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";

export interface StateOptions extends ActionOptions {
  /** Default: the empty string. */
  readonly stateKey?: string;
}

/** Resolves with the event's ID. State skips the outbox: sent late, it could undo what others have done since. */
export async function setRoomState(
  room: Room,
  type: string,
  content: Content,
  { stateKey = "", signal }: StateOptions = {},
): Promise<string> {
  const body = copyContent(content);
  checkSize(type, body);
  const call = setRoomStateWithKey({ roomId: room.id, eventType: type, stateKey, body });
  const eventId = stringAt(await runtimeOf(room).request(call, { signal }), "event_id");
  if (!eventId) throw invalidAnswer(`The answer to setting ${type}`, "event_id");
  const isOurs = (event: StateEvent | undefined): boolean => event?.event_id === eventId;
  await waitForSync(room.state$(type, stateKey), isOurs, { handle: room, signal });
  return eventId;
}

/**
 * `change` gets the server's copy, or `{}`, since ours can be behind, and returns the whole new content. Nothing is
 * written if it is the same. Calls for one event take turns across tabs; the protocol has no such guard between users.
 */
export function updateRoomState(
  room: Room,
  type: string,
  change: (current: Content) => Content,
  { stateKey = "", signal: given }: StateOptions = {},
): Promise<void> {
  const runtime = runtimeOf(room);
  const update = (): Promise<void> =>
    asAccount(room, given, (_account, signal) =>
      runtime.database.connection.lock(JSON.stringify(["state", room.id, type, stateKey]), { signal }, async () => {
        const current = await fetchState(room, type, { stateKey, signal });
        const content = copyContent(change(structuredClone(current)));
        if (!isEqual(content, current)) await setRoomState(room, type, content, { stateKey, signal });
        else {
          const isCurrent = (event: StateEvent | undefined): boolean => isEqual(event?.content ?? {}, current);
          await waitForSync(room.state$(type, stateKey), isCurrent, { handle: room, signal });
        }
      }),
    );
  // A change to who can read the room blocks the outbox from now, and not only from the write. That also covers the
  // case where the server has the change already and sync has yet to show it.
  return decidesReaders(type) ? withPendingChange(runtime, { roomId: room.id, type, stateKey }, update) : update();
}

/** The content that the server has now, or `{}`. */
export async function fetchState(room: Room, type: string, { stateKey = "", signal }: StateOptions): Promise<Content> {
  const call = getRoomStateWithKey({ roomId: room.id, eventType: type, stateKey });
  const content = await runtimeOf(room)
    .request<unknown>(call, { signal })
    .catch((error: unknown) => {
      if (hasErrcode(error, "M_NOT_FOUND")) return {};
      throw error;
    });
  if (!isObject(content)) throw new ConnectionError(`The server's copy of ${type} is no object.`, "unreadable");
  return content;
}
