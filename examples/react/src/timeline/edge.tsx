import type { TimelineState } from "matrix-stores/react";
import type { ReactNode } from "react";
import { useConversation } from "../room/conversation-context.js";
import { shownByPaging } from "./use-auto-paging.js";

/** What lies beyond the first or the last row. Its height never changes, so nothing moves when it does. */
export function Edge(props: { side: "older" | "newer"; timeline: TimelineState; isLoading?: boolean }): ReactNode {
  const { side, timeline, isLoading } = props;
  const { error } = timeline.paging;
  const state = isLoading ? "loading" : timeline.paging[side];
  const { thread } = useConversation();
  const load = side === "older" ? timeline.loadOlder : timeline.loadNewer;
  return (
    <div className={`edge ${side}`}>
      {state === "loading" && <span className="spinner" role="img" aria-label="Loading messages" />}
      {state === "end" && `This is the beginning of the ${thread ? "thread" : "room"}.`}
      {state === "idle" && error && (
        <span className="excerpt failure" role="alert" title={error.message}>
          Could not load messages. {error.message}
        </span>
      )}
      {state === "idle" && (
        <button onClick={() => void load().catch(shownByPaging)}>
          {error ? "Try again" : `Load ${side} messages`}
        </button>
      )}
    </div>
  );
}
