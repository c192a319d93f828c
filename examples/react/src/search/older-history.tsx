import type { Room } from "matrix-stores";
import { useAction, useStore } from "matrix-stores/react";
import { loadSearchHistory, searchCoverage$ } from "matrix-stores/search";
import { useEffect, useRef, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { Time } from "../controls/time.js";

/** Says how far back the search sees, and loads more. */
export function OlderHistory({ room }: { room: Room }): ReactNode {
  const { since, events, isComplete, hasUnreadable } = useStore(searchCoverage$(room));
  const loading = useRef<AbortController>(undefined);
  const { run, pending, error } = useAction(() => {
    loading.current = new AbortController();
    return loadSearchHistory(room, { signal: loading.current.signal });
  });
  useEffect(() => () => loading.current?.abort(), []);
  const status = useRef<HTMLParagraphElement>(null);
  // The button goes once all is loaded, and would take the focus with it.
  useEffect(() => {
    if (isComplete && loading.current && document.activeElement === document.body) status.current?.focus();
  }, [isComplete]);

  return (
    <div className="older-history">
      {/* Each page would otherwise be read out. */}
      <p ref={status} tabIndex={-1} className="hint" role="status" aria-busy={pending}>
        {isComplete && "Searched the whole room."}
        {!isComplete && since !== undefined && (
          <>
            Searched back to <Time at={since} as="exact" />.
          </>
        )}
        {hasUnreadable && " Some messages are not decrypted, and cannot be found."}
      </p>
      {pending && <progress aria-label="Loading older messages" />}
      {pending && <p className="hint">{events.toLocaleString()} events so far</p>}
      <Alert message={error?.name === "AbortError" ? undefined : error?.message} />
      {!isComplete && (
        <button onClick={() => (pending ? loading.current?.abort() : run())}>
          {pending ? "Cancel" : "Search older messages"}
        </button>
      )}
    </div>
  );
}
