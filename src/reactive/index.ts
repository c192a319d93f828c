export { createAction, type Action, type ActionControls, type ActionState } from "./action.js";
export { loadState$, type LoadState } from "./load-state.js";
export type { Logger } from "./reporter.js";
export { loaded, type Store } from "./store.js";
