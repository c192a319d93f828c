import { MessagesSquare } from "lucide-react";
import type { ThreadSummary } from "matrix-stores";
import type { ReactNode } from "react";
import { excerpt } from "../content.js";
import { UnreadBadge } from "../controls/badge.js";
import { hrefTo, type Route } from "../route.js";

export function ThreadLink({ route, thread }: { route: Route; thread: ThreadSummary }): ReactNode {
  const { count, latest } = thread;
  return (
    <a className="thread-link" href={hrefTo(route)}>
      <MessagesSquare size={16} />
      <strong>{count === 1 ? "1 reply" : `${count} replies`}</strong>{" "}
      <span className="excerpt">{latest && `${latest.senderName}: ${excerpt(latest)}`}</span>
      <UnreadBadge of={thread} />
    </a>
  );
}
