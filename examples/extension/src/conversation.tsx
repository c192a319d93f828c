import { markRead, type Room } from "matrix-stores";
import { useAction, useLoadState, useSyncStatus, useTimeline } from "matrix-stores/react";
import { useEffect, useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "../../react/src/alert.js";
import { IdentityChanges } from "../../react/src/encryption/identity-changes.js";
import { Message } from "./message.js";

export function Conversation({ room }: { room: Room }): ReactNode {
  const { items, paging, loadOlder } = useTimeline(room.id);
  const loading = useLoadState(room.timeline().items$);
  const isLive = useSyncStatus().status === "live";
  const [draft, setDraft] = useState("");
  const { run, error } = useAction();
  const newest = items.findLast((item) => item.kind === "event")?.key;

  useEffect(() => {
    // A notification opens this page as a tab, which can be left in the background.
    const read = (): void => void (isLive && !document.hidden && markRead(room).catch(console.warn));
    read();
    document.addEventListener("visibilitychange", read);
    return () => document.removeEventListener("visibilitychange", read);
  }, [room, newest, isLive]);

  const send = (event: SubmitEvent): void => {
    event.preventDefault();
    if (!draft.trim()) return;
    setDraft("");
    const sending = room.sendText(draft);
    sending.catch(() => setDraft(draft));
    run(() => sending);
  };

  return (
    <>
      <div role="log" aria-label="Messages" tabIndex={0}>
        <div>
          {loading.status === "loading" && <small>Loading…</small>}
          {loading.status === "ready" && paging.older !== "end" && (
            <button aria-disabled={paging.older === "loading"} onClick={() => run(loadOlder)}>
              Older messages
            </button>
          )}
          {items.map((item) => {
            if (item.kind === "gap") return <small key={item.key}>Some messages are not loaded.</small>;
            if (item.kind !== "event" || !["m.room.message", "m.room.encrypted"].includes(item.type)) return null;
            return <Message key={item.key} room={room} item={item} />;
          })}
        </div>
      </div>
      <IdentityChanges room={room} />
      <Alert message={(error ?? loading.error)?.message} />
      <form className="composer" onSubmit={send}>
        <input aria-label="Message" autoFocus value={draft} onChange={(event) => setDraft(event.target.value)} />
        <button className="primary">Send</button>
      </form>
    </>
  );
}
