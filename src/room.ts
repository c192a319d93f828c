import {
  addressMessage,
  queueEdit,
  queueReaction,
  queueRedaction,
  textContent,
  type MessageOptions,
  type TextOptions,
} from "./outbox/compose.js";
import { inTurn } from "./outbox/in-turn.js";
import { copyContent } from "./outbox/queue.js";
import type { Content, StateEvent } from "./protocol/events.js";
import { isStorableRoomId } from "./protocol/identifiers.js";
import { RUNTIME, type Runtime } from "./runtime.js";
import { queryStore } from "./stores/context.js";
import type { Member } from "./stores/member-list.js";
import { createMembers } from "./stores/members.js";
import type { RoomSummary } from "./stores/room-list.js";
import { readRoomState } from "./stores/room-state.js";
import { once, opaque, type Store } from "./stores/store.js";
import { createTimeline, type Timeline } from "./stores/timeline/timeline.js";
import type { TimelineOptions } from "./stores/timeline/window.js";

/** The sending methods resolve with the item's key once the outbox holds it durably. A target is a key or an event ID. */
export interface Room {
  readonly id: string;
  readonly summary$: Store<RoomSummary | undefined>;
  /** By user ID, whatever their membership. Watching it fetches those that sync left out. */
  readonly members$: Store<readonly Member[]>;
  /** The IDs of the other users who are typing. */
  readonly typing$: Store<readonly string[]>;
  readonly state$: (type: string, stateKey?: string) => Store<StateEvent | undefined>;
  /** The same handle for the same options. */
  readonly timeline: (options?: TimelineOptions) => Timeline;
  readonly send: (type: string, content: Content) => Promise<string>;
  readonly sendText: (text: string, options?: MessageOptions) => Promise<string>;
  readonly edit: (target: string, text: string, options?: TextOptions) => Promise<string>;
  readonly react: (target: string, key: string) => Promise<string>;
  readonly redact: (target: string, reason?: string) => Promise<string>;
}

export function createRoom(runtime: Runtime, id: string): Room {
  if (!isStorableRoomId(id)) {
    throw new TypeError(
      `"${id}" is not a room ID, which starts with "!". An alias or a link has to be resolved first.`,
    );
  }
  const made = new Map<string, unknown>();
  const room: Room = {
    id,
    summary$: runtime.roomList.summary$(id),
    members$: createMembers(runtime, id),
    typing$: runtime.typing.store(id, runtime.database),
    state$: (type, stateKey = "") =>
      once(made, JSON.stringify([type, stateKey]), () =>
        queryStore(runtime, undefined, async (reader) => (await readRoomState(reader, id)).event(type, stateKey)),
      ),
    timeline: ({ thread, around, limit } = {}) =>
      once(made, JSON.stringify({ thread, around, limit }), () =>
        createTimeline(runtime, id, { thread, around, limit }),
      ),
    async send(type, content) {
      const copy = copyContent(content);
      return inTurn(room, [], (queue) => queue.add(type, copy));
    },
    async sendText(text, options = {}) {
      const content = { msgtype: "m.text", ...textContent(text, options) };
      const copy: MessageOptions = copyContent(options);
      return inTurn(room, [copy.thread, copy.replyTo], async (queue) =>
        queue.add("m.room.message", await addressMessage(queue, content, copy)),
      );
    },
    async edit(target, text, options = {}) {
      const content = textContent(text, options);
      const copy: TextOptions = copyContent(options);
      return inTurn(room, [target], (queue) => queueEdit(queue, target, content, copy));
    },
    react: (target, key) => inTurn(room, [], (queue) => queueReaction(queue, target, key)),
    redact: (target, reason) => inTurn(room, [], (queue) => queueRedaction(queue, target, reason)),
  };
  return opaque(Object.defineProperty(room, RUNTIME, { value: runtime }));
}
