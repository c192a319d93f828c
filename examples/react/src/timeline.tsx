import type { Room } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "./alert.js";
import { EventRow } from "./event-row.js";
import { useAction } from "./use-action.js";
import { useReadReceipt } from "./use-read-receipt.js";

export function Timeline({ room }: { room: Room }): ReactNode {
  const timeline = room.timeline();
  const items = useStore(timeline.items$);
  const paging = useStore(timeline.paging$);
  const { run, error } = useAction();
  useReadReceipt(room.id, items);

  const loadOlder = (
    <button disabled={paging.older === "loading"} onClick={() => run(() => timeline.loadOlder())}>
      Load earlier messages
    </button>
  );
  return (
    <div className="timeline" role="log" aria-label="Messages" tabIndex={0}>
      <ol>
        {paging.older !== "end" && items[0]?.kind !== "gap" && <li className="gap">{loadOlder}</li>}
        {items.map((item) => {
          if (item.kind === "event") return <EventRow key={item.key} item={item} />;
          return (
            item.kind === "gap" && (
              <li key={item.key} className="gap">
                {loadOlder}
              </li>
            )
          );
        })}
      </ol>
      <Alert message={error ?? paging.error?.message} />
    </div>
  );
}
