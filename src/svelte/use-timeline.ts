import type { Paging, Timeline, TimelineItem, TimelineOptions } from "../index.js";
import { useClient } from "./context.js";
import { read, type Current, type MaybeGetter } from "./reactive-value.js";
import { useStore } from "./use-store.js";

export interface ReactiveTimeline extends Pick<Timeline, "loadOlder" | "loadNewer" | "loadLatest"> {
  readonly items: Current<readonly TimelineItem[]>;
  readonly paging: Current<Paging>;
}

/** Safe to destructure: each part follows the arguments. */
export function useTimeline(
  roomId: MaybeGetter<string>,
  options?: MaybeGetter<TimelineOptions | undefined>,
): ReactiveTimeline {
  const client = useClient();
  const timeline = (): Timeline => client.room(read(roomId)).timeline(read(options));
  return {
    items: useStore(() => timeline().items$),
    paging: useStore(() => timeline().paging$),
    loadOlder: (count) => timeline().loadOlder(count),
    loadNewer: (count) => timeline().loadNewer(count),
    loadLatest: () => timeline().loadLatest(),
  };
}
