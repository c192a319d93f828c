import { toValue, type ComputedRef, type MaybeRefOrGetter } from "vue";
import type { Paging, Timeline, TimelineItem, TimelineOptions } from "../index.js";
import { useClient } from "./provider.js";
import { useStore } from "./use-store.js";

export interface TimelineRefs extends Pick<Timeline, "loadOlder" | "loadNewer" | "loadLatest"> {
  readonly items: ComputedRef<readonly TimelineItem[]>;
  readonly paging: ComputedRef<Paging>;
}

/** Safe to destructure: each part follows the arguments. */
export function useTimeline(
  roomId: MaybeRefOrGetter<string>,
  options?: MaybeRefOrGetter<TimelineOptions | undefined>,
): TimelineRefs {
  const client = useClient();
  const timeline = (): Timeline => client.room(toValue(roomId)).timeline(toValue(options));
  return {
    items: useStore(() => timeline().items$),
    paging: useStore(() => timeline().paging$),
    loadOlder: (count) => timeline().loadOlder(count),
    loadNewer: (count) => timeline().loadNewer(count),
    loadLatest: () => timeline().loadLatest(),
  };
}
