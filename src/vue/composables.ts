import { toValue, type ComputedRef, type MaybeRefOrGetter } from "vue";
import {
  mediaUrl$,
  type MediaOptions,
  type MediaSource,
  type MediaUrl,
  type Member,
  type Paging,
  type RoomSummary,
  type SessionState,
  type SyncStatus,
  type Timeline,
  type TimelineItem,
  type TimelineOptions,
} from "../index.js";
import { useClient } from "./provider.js";
import { useStore } from "./use-store.js";

export function useSession(): ComputedRef<SessionState> {
  return useStore(useClient().session$);
}

export function useSyncStatus(): ComputedRef<SyncStatus> {
  return useStore(useClient().sync$);
}

/** Joined, invited and knocked; latest activity first. */
export function useRooms(): ComputedRef<readonly RoomSummary[]> {
  return useStore(useClient().rooms$);
}

/** `undefined` until the room is known. */
export function useRoom(roomId: MaybeRefOrGetter<string>): ComputedRef<RoomSummary | undefined> {
  const client = useClient();
  return useStore(() => client.room(toValue(roomId)).summary$);
}

export function useMembers(roomId: MaybeRefOrGetter<string>): ComputedRef<readonly Member[]> {
  const client = useClient();
  return useStore(() => client.room(toValue(roomId)).members$);
}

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

/** The IDs of the other users who are typing. */
export function useTyping(roomId: MaybeRefOrGetter<string>): ComputedRef<readonly string[]> {
  const client = useClient();
  return useStore(() => client.room(toValue(roomId)).typing$);
}

/** An object URL for an `mxc://` URI or an attachment, revoked when the last scope that uses it ends. */
export function useMediaUrl(
  source: MaybeRefOrGetter<MediaSource | undefined>,
  options?: MaybeRefOrGetter<MediaOptions | undefined>,
): ComputedRef<MediaUrl> {
  const client = useClient();
  return useStore(() => mediaUrl$(client, toValue(source), toValue(options)));
}
