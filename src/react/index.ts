"use client";

export {
  useMediaUrl,
  useMembers,
  useRoom,
  useRooms,
  useSession,
  useSyncStatus,
  useTimeline,
  useTyping,
  type TimelineState,
} from "./hooks.js";
export { MatrixProvider, useClient, type MatrixProviderProps } from "./provider.js";
export { useAction } from "./use-action.js";
export { useLoadState, useSuspenseStore } from "./use-load-state.js";
export { useStore, type IsEqual } from "./use-store.js";
