import type { EventItem, Room, TimelineOptions } from "matrix-stores";
import { createContext, use, type Dispatch, type SetStateAction } from "react";

/** What the next message is for, if it is more than a message. */
export interface Intent {
  kind: "reply" | "edit";
  /** The message's ID, or its key while it has none. */
  target: string;
  /** Missing if the intent comes from a stored draft. */
  item?: EventItem;
}

export function intentFor(kind: Intent["kind"], item: EventItem): Intent {
  return { kind, target: item.eventId ?? item.key, item };
}

/** Those who ask with the same options share one timeline. */
export function timelineOptions(thread: string | undefined, around?: string): TimelineOptions {
  return { thread, around, hideVotes: true };
}

/** It never changes while a conversation is open, so a row that uses it renders only when its own item changes. */
export interface ConversationHandle {
  room: Room;
  thread?: string;
  me: string;
  setIntent: Dispatch<SetStateAction<Intent | undefined>>;
  /** Scrolls to an event by its ID or key, loading it if need be. With none, goes to the latest. */
  jumpTo: (target?: string, options?: { isLastRead?: boolean }) => void;
  /** A failure is shown above the composer. */
  run: (work: () => unknown) => void;
}

export const ConversationContext = createContext<ConversationHandle | undefined>(undefined);

export function useConversation(): ConversationHandle {
  const conversation = use(ConversationContext);
  if (!conversation) throw new Error("This component belongs inside a <Conversation>.");
  return conversation;
}
