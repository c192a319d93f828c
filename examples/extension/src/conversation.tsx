import { discardSend, markRead, retrySend, type EventItem, type Room } from "matrix-stores";
import { useSyncStatus, useTimeline } from "matrix-stores/react";
import { useEffect, useState, type ReactNode, type SubmitEvent } from "react";

export function Conversation({ room }: { room: Room }): ReactNode {
  const { items, paging, loadOlder } = useTimeline(room.id);
  const isLive = useSyncStatus().status === "live";
  const [draft, setDraft] = useState("");
  const [problem, setProblem] = useState("");
  const newest = items.findLast((item) => item.kind === "event")?.key;
  const attempt = (action: Promise<unknown>): void =>
    void action.then(
      () => setProblem(""),
      (error: Error) => setProblem(error.message),
    );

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
    attempt(sending);
  };

  return (
    <>
      <div role="log" aria-label="Messages" tabIndex={0}>
        <div>
          {paging.older !== "end" && <button onClick={() => attempt(loadOlder())}>Older messages</button>}
          {items.map((item) => {
            if (item.kind === "gap") return <small key={item.key}>Some messages are not loaded.</small>;
            if (item.kind !== "event" || !["m.room.message", "m.room.encrypted"].includes(item.type)) return null;
            return (
              <article key={item.key} className={item.mentionsMe ? "mention" : item.sendState}>
                <strong>{item.senderName}</strong>
                <p>{textOf(item)}</p>
                {item.sendState === "failed" && (
                  <div role="alert">
                    {item.error?.message} <button onClick={() => attempt(retrySend(room, item.key))}>Retry</button>{" "}
                    <button onClick={() => attempt(discardSend(room, item.key))}>Discard</button>
                  </div>
                )}
              </article>
            );
          })}
        </div>
      </div>
      {problem && <p role="alert">{problem}</p>}
      <form className="composer" onSubmit={send}>
        <input aria-label="Message" autoFocus value={draft} onChange={(event) => setDraft(event.target.value)} />
        <button>Send</button>
      </form>
    </>
  );
}

function textOf({ redacted, content }: EventItem): string {
  if (redacted) return "Message deleted";
  return typeof content.body === "string" ? content.body : "This message cannot be shown here.";
}
