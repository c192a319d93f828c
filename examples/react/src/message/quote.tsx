import type { Quote as QuotedEvent } from "matrix-stores";
import type { ReactNode } from "react";
import { excerpt } from "../content.js";
import { hueOf } from "../controls/avatar.js";
import { useConversation } from "../room/conversation-context.js";

export function Quote({ quote: { status, event, target } }: { quote: QuotedEvent }): ReactNode {
  const { jumpTo } = useConversation();
  if (!event) {
    return (
      <div className="quote excerpt">{status === "loading" ? "Loading…" : "The quoted message is not available."}</div>
    );
  }
  return (
    <button className="quote excerpt" style={hueOf(event.sender)} onClick={() => jumpTo(target)}>
      <span className="visually-hidden">In reply to </span>
      <bdi className="sender">{event.senderName}</bdi> {excerpt(event)}
    </button>
  );
}
