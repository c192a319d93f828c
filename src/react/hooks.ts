import { useMemo } from "react";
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

export function useSession(): SessionState {
  return useStore(useClient().session$);
}

export function useSyncStatus(): SyncStatus {
  return useStore(useClient().sync$);
}

/** Joined, invited and knocked rooms, the latest activity first. */
export function useRooms(): readonly RoomSummary[] {
  return useStore(useClient().rooms$);
}

/** A room's summary, or `undefined` while the room is unknown. To send, use `useClient().room(roomId)`. */
export function useRoom(roomId: string): RoomSummary | undefined {
  return useStore(useClient().room(roomId).summary$);
}

export interface TimelineState extends Pick<Timeline, "loadOlder" | "loadNewer" | "loadLatest"> {
  /** Oldest first. */
  readonly items: readonly TimelineItem[];
  readonly paging: Paging;
}

/** `options` may be written inline. The functions keep their identity for as long as the options are equal. */
export function useTimeline(roomId: string, options?: TimelineOptions): TimelineState {
  const timeline = useClient().room(roomId).timeline(options);
  const items = useStore(timeline.items$);
  const paging = useStore(timeline.paging$);
  return useMemo(() => {
    const { loadOlder, loadNewer, loadLatest } = timeline;
    return { items, paging, loadOlder, loadNewer, loadLatest };
  }, [timeline, items, paging]);
}

export function useMembers(roomId: string): readonly Member[] {
  return useStore(useClient().room(roomId).members$);
}

/** The IDs of the other users who are typing. */
export function useTyping(roomId: string): readonly string[] {
  return useStore(useClient().room(roomId).typing$);
}

/** An object URL for an `mxc://` URI or an attachment, revoked when no component shows it any more. */
export function useMediaUrl(source: MediaSource | undefined, options?: MediaOptions): MediaUrl {
  return useStore(mediaUrl$(useClient(), source, options));
}
