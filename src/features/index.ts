export * from "./account/index.js";
export * from "./bots/index.js";
export * from "./media/index.js";
export * from "./messages/index.js";
export * from "./notifications/index.js";
export * from "./rooms/index.js";
export * from "./safety/index.js";
export * from "./spaces/index.js";
export type { ActionOptions } from "./wait-for-sync.js";
