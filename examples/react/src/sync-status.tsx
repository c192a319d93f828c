import { useSyncStatus } from "matrix-stores/react";
import type { ReactNode } from "react";

const TEXT = {
  live: "",
  stopped: "",
  "catching-up": "Catching up…",
  offline: "Offline. What you write will be sent when the server is back.",
};

export function SyncStatus(): ReactNode {
  const { status, progress, pendingRooms } = useSyncStatus();
  const isFirst = status === "catching-up" && (pendingRooms !== undefined || progress !== undefined);
  return (
    <p className="sync-status" role="status" data-status={status}>
      {isFirst ? "Loading your rooms…" : TEXT[status]}
      {progress && <progress aria-label="Rooms loaded" value={progress.done} max={progress.total} />}
    </p>
  );
}
