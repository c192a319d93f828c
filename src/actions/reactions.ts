import { ownReactions, queueReaction, queueRedaction } from "../outbox/compose.js";
import { inTurn } from "../outbox/in-turn.js";
import type { Room } from "../room.js";
import { queryStore } from "../stores/context.js";
import type { Store } from "../stores/store.js";
import { nameIn } from "../stores/timeline/event-item.js";
import { readSurroundings } from "../stores/timeline/surroundings.js";
import { sharedFor } from "./shared.js";

export interface ReactionSenders {
  readonly key: string;
  /** In the order they reacted. */
  readonly senders: readonly { readonly userId: string; readonly name: string }[];
}

/** Adds our reaction, or takes it back if it is there. Resolves with whether it is there now. */
export function toggleReaction(room: Room, target: string, key: string): Promise<boolean> {
  return inTurn(room, [], async (queue) => {
    const own = await ownReactions(queue, target, key);
    for (const reaction of own) await queueRedaction(queue, reaction);
    if (own.length === 0) await queueReaction(queue, target, key);
    return own.length === 0;
  });
}

/** Who reacted to an event, and how. */
export function reactionSenders$(room: Room, eventId: string): Store<readonly ReactionSenders[]> {
  return sharedFor(room, ["reactions", room.id, eventId], (runtime) =>
    queryStore<readonly ReactionSenders[]>(runtime, [], async (reader) => {
      const around = await readSurroundings(reader, runtime.naming, room.id, [eventId]);
      const event = around.relations.get(eventId);
      return Array.from(event ? around.relations.reactionsTo(event) : [], ([key, senders]) => ({
        key,
        senders: Array.from(senders.keys(), (userId) => ({ userId, name: nameIn(around, userId) })),
      }));
    }),
  );
}
