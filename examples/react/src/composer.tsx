import type { Room } from "matrix-stores";
import { useState, type ReactNode, type SubmitEvent } from "react";
import { Alert } from "./alert.js";
import { useAction } from "./use-action.js";

export function Composer({ room }: { room: Room }): ReactNode {
  const [draft, setDraft] = useState("");
  const { run, error } = useAction();

  function submit(event: SubmitEvent): void {
    event.preventDefault();
    setDraft("");
    run(async () => {
      try {
        await room.sendText(draft.trim());
      } catch (refusal) {
        // The outbox never took it, so this is the only copy.
        setDraft((typedSince) => draft + typedSince);
        throw refusal;
      }
    });
  }

  return (
    <>
      <Alert message={error} />
      <form className="composer" onSubmit={submit}>
        <input
          autoFocus
          aria-label="Message"
          placeholder="Write a message"
          autoComplete="off"
          value={draft}
          onChange={(event) => setDraft(event.target.value)}
        />
        <button className="primary" disabled={draft.trim() === ""}>
          Send
        </button>
      </form>
    </>
  );
}
