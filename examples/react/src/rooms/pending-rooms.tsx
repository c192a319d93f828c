import { useSyncStatus } from "matrix-stores/react";
import type { ReactNode } from "react";

/** Not a live region: a large account would be read a new count every few seconds. `SyncStatus` announces the wait. */
export function PendingRooms({ id }: { id: string }): ReactNode {
  const { pendingRooms: count } = useSyncStatus();
  if (count === undefined) return null;
  return (
    <p id={id} className="pending-rooms">
      {count > 0
        ? `About ${count.toLocaleString()} more ${count === 1 ? "room" : "rooms"} to come`
        : "Unread counts are still to come"}
    </p>
  );
}
