import { useRoom } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { previewText } from "../content.js";
import { useConversation } from "../room/conversation-context.js";

/** Tells a screen reader of each message that arrives while the room is open. */
export function Announcer(): ReactNode {
  const { room, me } = useConversation();
  const latest = useRoom(room.id)?.preview;
  const [onOpening] = useState(latest);
  const isNews = latest && latest !== onOpening && latest.sender !== me;
  return (
    <div className="visually-hidden" aria-live="polite">
      {isNews && `${latest.senderName}: ${previewText(latest)}`}
    </div>
  );
}
