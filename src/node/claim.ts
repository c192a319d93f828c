import { statSync } from "node:fs";
import { createServer } from "node:net";
import { at } from "../protocol/json.js";

/** The whole of a socket's address. Some Node versions pad a shorter name and some do not. */
const ADDRESS_BYTES = 108;

/**
 * SQLite's lock is lifted when its process closes any other handle of the file, as a backup or a scan of the directory
 * does. So on Linux the process also holds a name in the abstract socket namespace, which lasts until it ends or calls
 * the function that this gives. Rejects with `EADDRINUSE` if another has it. Nothing is ever sent or read there.
 */
export function claim(path: string): Promise<() => void> {
  if (process.platform !== "linux") return Promise.resolve(() => undefined);
  const { dev, ino } = statSync(path, { bigint: true });
  const name = `\0matrix-stores ${dev} ${ino}`.padEnd(ADDRESS_BYTES, ".");
  const server = createServer((socket) => socket.destroy()).unref();
  return new Promise((resolve, reject) => {
    const release = (): void => void server.close();
    // Where a sandbox forbids sockets, SQLite's lock is all there is.
    server.on("error", (error) => (at(error, "code") === "EADDRINUSE" ? reject(error) : resolve(release)));
    // A cluster's workers would otherwise share it.
    server.listen({ path: name, exclusive: true }, () => resolve(release));
  });
}
