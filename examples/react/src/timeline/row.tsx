import type { TimelineItem } from "matrix-stores";
import { memo } from "react";
import { Time } from "../controls/time.js";
import { Message } from "../message/message.js";
import { Receipts } from "../message/receipts.js";
import { useConversation } from "../room/conversation-context.js";
import { changeInWords } from "./change-in-words.js";

interface Props {
  item: TimelineItem;
  isContinued: boolean;
  isTarget: boolean;
  loadOlder: () => Promise<void>;
}

// An item that did not change keeps its identity, so `memo` skips every row but the one that did.
export const Row = memo(function Row({ item, isContinued, isTarget, loadOlder }: Props) {
  const { run } = useConversation();
  switch (item.kind) {
    case "day":
      return (
        <div className="divider" tabIndex={-1}>
          <Time at={item.timestamp} as="day" />
        </div>
      );
    case "read-marker":
      return (
        <div className="divider unread" tabIndex={-1}>
          New messages
        </div>
      );
    case "gap":
      return (
        <div className="divider" tabIndex={-1}>
          <button onClick={() => run(loadOlder)}>Load missing messages</button>
        </div>
      );
    case "event":
      if (!item.change) return <Message item={item} isContinued={isContinued} isTarget={isTarget} />;
      return (
        <div className="change" tabIndex={-1} data-target={isTarget}>
          <span>{changeInWords(item, item.change)}</span>
          {item.readBy.length > 0 && <Receipts userIds={item.readBy} />}
        </div>
      );
  }
});
