import type { EventItem, Room } from "matrix-stores";
import { createContext, use } from "react";

/** What the next message is for, if it is more than a message. */
export interface Intent {
  kind: "reply" | "edit";
  item: EventItem;
}

/** It never changes while a conversation is open, so a row that uses it renders only when its own item changes. */
export interface ConversationHandle {
  room: Room;
  thread?: string;
  me: string;
  setIntent: (intent: Intent | undefined) => void;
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
