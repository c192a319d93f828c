import { memoryStorage } from "matrix-stores";
import { expect } from "vitest";
import { collect, live, newClient, until } from "./clients.js";
import { heldSync } from "./held-sync.js";

/** Signs in, and resolves once sliding sync has listed a room and the server has put its first `/sync` together. */
export async function duringFirstSync(session, options = {}, network = heldSync()) {
  const storage = options.storage ?? memoryStorage();
  const client = newClient({ storage, fetch: network.fetch, ...options });
  const [lists, errors, events] = [collect(client.rooms$), collect(client.errors$), collect(client.events$)];
  await client.signIn(session);
  await client.start();
  await Promise.all([network.answered(), until(client.rooms$, (rooms) => rooms.some((room) => room.isProvisional))]);
  const finish = async () => {
    network.release();
    await live(client);
    await until(client.rooms$, (rooms) => !rooms.some((room) => room.isProvisional));
  };
  return { client, network, storage, lists, errors, events, finish };
}

/** Each row, once shown, is in every later value, and only once. */
export function expectRowsToStay(values: readonly (readonly string[])[]) {
  for (const [n, keys] of values.entries()) {
    expect(new Set(keys).size).toBe(keys.length);
    expect(keys).toEqual(expect.arrayContaining([...(values[n - 1] ?? [])]));
  }
}
export const keysIn = (timelines) =>
  timelines.map((items) => items.flatMap((item) => (item.kind === "event" ? item.key : [])));
