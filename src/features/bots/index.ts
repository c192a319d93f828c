export { HandlerError } from "./deliver.js";
export { handleEvents, type HandleEventsOptions } from "./handle-events.js";
export type { EventHandler } from "./run.js";
