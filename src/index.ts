// Each folder lists its public names in its own index.

export * from "./features/index.js";
export * from "./client/index.js";
export * from "./outbox/index.js";
export * from "./auth/index.js";
export * from "./stores/index.js";
export * from "./reactive/index.js";
export * from "./storage/index.js";
export * from "./http/index.js";
export * from "./protocol/index.js";
