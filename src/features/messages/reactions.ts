import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { ownReactions, queueReaction, queueRedaction } from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { nameIn } from "../../stores/timeline/event-item.js";
import { readItemContext } from "../../stores/timeline/item-context.js";

export interface ReactionSenders {
  readonly key: string;
  /** In the order they reacted. */
  readonly senders: readonly { readonly userId: string; readonly name: string }[];
}

/** Adds our reaction, or takes it back if it is there. Resolves with whether it is there now. */
export function toggleReaction(room: Room, target: string, key: string): Promise<boolean> {
  return inOrder(runtimeOf(room), room.id, [], async (queue) => {
    const own = await ownReactions(queue, target, key);
    for (const reaction of own) await queueRedaction(queue, reaction);
    if (own.length === 0) await queueReaction(queue, target, key);
    return own.length === 0;
  });
}

/** Who reacted to an event, and how. */
export function reactionSenders$(room: Room, eventId: string): Store<readonly ReactionSenders[]> {
  return memoizeWeaklyFor(room, ["reactions", room.id, eventId], (runtime) =>
    queryStore<readonly ReactionSenders[]>(runtime, [], async (reader) => {
      const context = await readItemContext(reader, runtime.naming, room.id, [eventId]);
      const event = context.relations.get(eventId);
      return Array.from(event ? context.relations.reactionsTo(event) : [], ([key, senders]) => ({
        key,
        senders: Array.from(senders.keys(), (userId) => ({ userId, name: nameIn(context, userId) })),
      }));
    }),
  );
}
