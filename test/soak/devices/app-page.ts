import { indexedDbStorage } from "matrix-stores";
import { createApp } from "./app.js";
import { watchedStorage } from "./watched-storage.js";

// The story gives the page `tell` before this runs.
const tell = globalThis["tell"];
const storage = watchedStorage(indexedDbStorage(), (text) => tell("leak", text));
Object.assign(globalThis, { app: createApp({ storage }, tell) });
