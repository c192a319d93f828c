import * as fake from "fake-indexeddb";
import { afterAll, vi } from "vitest";

/**
 * Gives a test file an empty IndexedDB, and takes it away afterwards. Files share a worker, where
 * `fake-indexeddb/auto` would run only once and leave its databases to every later file.
 */
export function useFakeIndexedDb(): void {
  const classes = Object.entries(fake).filter(([name]) => name.startsWith("IDB"));
  const globals = { ...Object.fromEntries(classes), indexedDB: new fake.IDBFactory() };
  Object.assign(globalThis, globals);
  afterAll(() => {
    // A stub that is undone later would bring back what it replaced.
    vi.unstubAllGlobals();
    for (const name of Object.keys(globals)) Reflect.deleteProperty(globalThis, name);
  });
}
