import {
  mediaUrl$,
  type MediaOptions,
  type MediaSource,
  type MediaUrl,
  type Member,
  type RoomSummary,
  type SessionState,
  type SyncStatus,
} from "../index.js";
import { useClient } from "./context.js";
import { read, type Current, type MaybeGetter } from "./reactive-value.js";
import { useStore } from "./use-store.js";

export function useSession(): Current<SessionState> {
  return useStore(useClient().session$);
}

export function useSyncStatus(): Current<SyncStatus> {
  return useStore(useClient().sync$);
}

/** Joined, invited and knocked; latest activity first. */
export function useRooms(): Current<readonly RoomSummary[]> {
  return useStore(useClient().rooms$);
}

/** `undefined` until the room is known. */
export function useRoom(roomId: MaybeGetter<string>): Current<RoomSummary | undefined> {
  const client = useClient();
  return useStore(() => client.room(read(roomId)).summary$);
}

export function useMembers(roomId: MaybeGetter<string>): Current<readonly Member[]> {
  const client = useClient();
  return useStore(() => client.room(read(roomId)).members$);
}

/** The IDs of the other users who are typing. */
export function useTyping(roomId: MaybeGetter<string>): Current<readonly string[]> {
  const client = useClient();
  return useStore(() => client.room(read(roomId)).typing$);
}

/** An object URL for an `mxc://` URI or an attachment, revoked once nothing reads it. */
export function useMediaUrl(
  source: MaybeGetter<MediaSource | undefined>,
  options?: MaybeGetter<MediaOptions | undefined>,
): Current<MediaUrl> {
  const client = useClient();
  return useStore(() => mediaUrl$(client, read(source), read(options)));
}
