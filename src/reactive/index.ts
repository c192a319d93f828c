export type { Logger } from "./reporter.js";
export { loaded, type Store } from "./store.js";
