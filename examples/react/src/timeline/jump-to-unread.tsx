import { ArrowUp, X } from "lucide-react";
import { useState, type ReactNode } from "react";
import { IconButton } from "../controls/icon-button.js";
import { useConversation } from "../room/conversation-context.js";

/** Goes away once it is used or dismissed. */
export function JumpToUnread({ lastRead, isOffered }: { lastRead: string; isOffered: boolean }): ReactNode {
  const { jumpTo } = useConversation();
  const [isDone, setDone] = useState(false);
  if (isDone || !isOffered) return null;
  return (
    <div className="jump up" onClick={() => setDone(true)}>
      <button onClick={() => jumpTo(lastRead, { isLastRead: true })}>
        <ArrowUp size={16} /> Jump to first unread
      </button>
      <IconButton icon={X} label="Dismiss" />
    </div>
  );
}
