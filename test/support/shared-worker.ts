// A setup file for projects whose files take turns in one worker. Each leaves the globals as it found them.
import { afterAll, vi } from "vitest";

afterAll(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.unstubAllEnvs();
  if (Reflect.has(globalThis, "indexedDB")) {
    Reflect.deleteProperty(globalThis, "indexedDB");
    throw new Error("This file leaves indexedDB to the next. Call useFakeIndexedDb(), not fake-indexeddb/auto.");
  }
});
