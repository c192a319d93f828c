export {
  useMediaUrl,
  useMembers,
  useRoom,
  useRooms,
  useSession,
  useSyncStatus,
  useTimeline,
  useTyping,
  type TimelineRefs,
} from "./composables.js";
export { matrixPlugin, provideClient, useClient } from "./provider.js";
export { useAction, type ActionRefs } from "./use-action.js";
export { useLoadState, useSuspenseStore } from "./use-load-state.js";
export { useStore } from "./use-store.js";
