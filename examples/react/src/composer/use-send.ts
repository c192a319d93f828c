import type { Room } from "matrix-stores";
import { useConversation } from "../room/conversation-context.js";

export interface SendButtonProps {
  /** The key or ID of the message that is being replied to. */
  replyTo?: string;
}

type Send = (room: Room, options: { thread?: string; replyTo?: string }) => Promise<unknown>;

/** Sends to the open conversation, and goes to the new message. */
export function useSend(replyTo: string | undefined): (send: Send) => Promise<void> {
  const { room, thread, setIntent, jumpTo } = useConversation();
  return async (send) => {
    await send(room, { thread, replyTo });
    if (replyTo !== undefined) setIntent(undefined);
    jumpTo();
  };
}
