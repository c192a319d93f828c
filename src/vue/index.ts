export { useMediaUrl, useMembers, useRoom, useRooms, useSession, useSyncStatus, useTyping } from "./composables.js";
export { matrixPlugin, provideClient, useClient } from "./provider.js";
export { useStore } from "./use-store.js";
export { useTimeline, type TimelineRefs } from "./use-timeline.js";
