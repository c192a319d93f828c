export { setClient, useClient } from "./context.js";
export { useMediaUrl, useMembers, useRoom, useRooms, useSession, useSyncStatus, useTyping } from "./hooks.js";
export type { Current, MaybeGetter } from "./reactive-value.js";
export { useAction, type ReactiveAction } from "./use-action.js";
export { useLoadState } from "./use-load-state.js";
export { useStore } from "./use-store.js";
export { useTimeline, type ReactiveTimeline } from "./use-timeline.js";
