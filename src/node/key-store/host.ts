import type { Database } from "../../reactive/database.js";
import type { Hosted } from "../../reactive/key-store-host.js";
import { randomId } from "../../protocol/identifiers.js";
import { createFactory, lend } from "./globals.js";
import { Mirror } from "./mirror.js";

/** Loads the stored keys into an IndexedDB in memory, has the library `open` that, and stores what it changes. */
export async function hostKeyStore<T>(
  database: Database,
  login: string,
  open: (name: string) => Promise<T>,
): Promise<Hosted<T>> {
  // Several accounts can be opening at once.
  const prefix = `matrix-stores-${randomId()}`;
  const factory = createFactory();
  const mirror = new Mirror(database, login, factory, prefix);
  await mirror.load();
  const opened = await lend(prefix, factory, () => open(prefix));
  await mirror.start();
  return {
    opened,
    flush: () => mirror.flush(),
    // Nothing relies on what has not been flushed, so it is no loss if this fails.
    close: () => mirror.flush().catch(() => undefined),
  };
}
