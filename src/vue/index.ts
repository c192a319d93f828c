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
export { useStore } from "./use-store.js";
