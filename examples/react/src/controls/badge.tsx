import type { ReactNode } from "react";

export function UnreadBadge({ of }: { of: { notificationCount: number; highlightCount: number } }): ReactNode {
  if (of.notificationCount === 0) return null;
  return (
    <span className={of.highlightCount > 0 ? "badge highlight" : "badge"}>
      {of.notificationCount > 99 ? "99+" : of.notificationCount}
      <span className="visually-hidden"> unread{of.highlightCount > 0 && ", and you are mentioned"}</span>
    </span>
  );
}
