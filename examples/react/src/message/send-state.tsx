import { discardSend, retrySend, uploadProgress$, type EventItem, type UnsentEvent } from "matrix-stores";
import { useStore, useSyncStatus } from "matrix-stores/react";
import type { ReactNode } from "react";
import { HoldReason } from "../encryption/held.js";
import { useConversation } from "../room/conversation-context.js";

export function SendState({ item }: { item: EventItem }): ReactNode {
  if (item.sendState === "failed") return <SendFailure unsent={item} what="Not sent." />;
  return (item.sendState === "queued" || item.sendState === "sending") && <Pending item={item} />;
}

function Pending({ item: { key, upload, error } }: { item: EventItem }): ReactNode {
  const { room, run } = useConversation();
  const sent = useStore(uploadProgress$(room, key));
  const isOffline = useSyncStatus().status === "offline";
  // Nothing is encrypted for a room until sync has stored who is in it.
  const awaitsSync = useStore(room.summary$, (summary) => summary?.isProvisional && summary.encryption !== "off");
  const isWaiting = isOffline || awaitsSync;
  // A text is gone in a moment, and a line that came and went would shake the timeline.
  if (!upload && !isWaiting && !error) return <span className="visually-hidden">Sending</span>;
  return (
    <div className="send-state">
      {error ? (
        <HoldReason error={error} />
      ) : upload && !isWaiting ? (
        <progress aria-label={`Uploading ${upload.name}`} value={sent} max={upload.size} />
      ) : (
        "Waiting to send"
      )}
      <button onClick={() => run(() => discardSend(room, key))}>Cancel</button>
    </div>
  );
}

export function SendFailure({ unsent, what }: { unsent: Pick<UnsentEvent, "key" | "error">; what: string }): ReactNode {
  const { room, run } = useConversation();
  return (
    <div className="send-state">
      <span className="failure" role="alert">
        {what} {unsent.error?.message}
      </span>
      <button onClick={() => run(() => retrySend(room, unsent.key))}>Retry</button>
      <button onClick={() => run(() => discardSend(room, unsent.key))}>Discard</button>
    </div>
  );
}
