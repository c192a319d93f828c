import { indexedDbStorage } from "matrix-stores";
import { createApp } from "./app.js";

// The story gives the page `tell` before this runs.
Object.assign(globalThis, { app: createApp({ storage: indexedDbStorage() }, globalThis["tell"]) });
