import { threadList } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { excerpt } from "../content.js";
import { hueOf } from "../controls/avatar.js";
import { Time } from "../controls/time.js";
import { shownByPaging } from "../timeline/use-auto-paging.js";
import { ThreadLink } from "./thread-link.js";

export function ThreadList({ roomId }: { roomId: string }): ReactNode {
  const [participated, setParticipated] = useState(false);
  const list = threadList(useClient().room(roomId), { participated });
  const roots = useStore(list.items$);
  const { more, error } = useStore(list.paging$);

  return (
    <div className="thread-list">
      <label>
        <input type="checkbox" checked={participated} onChange={(event) => setParticipated(event.target.checked)} />
        Only threads that I am in
      </label>
      <ul className="entries">
        {roots.map((root) => (
          <li key={root.key}>
            <div className="byline">
              <bdi className="sender" style={hueOf(root.sender)}>
                {root.senderName}
              </bdi>
              <Time at={root.timestamp} as="recent" />
            </div>
            <p>{excerpt(root)}</p>
            {root.thread && (
              <ThreadLink route={{ room: roomId, panel: "threads", thread: root.eventId }} thread={root.thread} />
            )}
          </li>
        ))}
      </ul>
      {more === "end" && roots.length === 0 && (
        <p className="placeholder">No threads yet. Any message can start one.</p>
      )}
      {more === "loading" && <span className="spinner" role="img" aria-label="Loading threads" />}
      <Alert message={error?.message} />
      {more === "idle" && <button onClick={() => void list.loadMore().catch(shownByPaging)}>Load more threads</button>}
    </div>
  );
}
