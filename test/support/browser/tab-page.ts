import * as sdk from "matrix-stores";
import { storageContract } from "../storage/storage-contract.js";

/** What a test finds as `tab` inside `page.evaluate`. */
export const exposed = {
  sdk,
  storageContract,
  client: undefined as unknown as sdk.Client,
  errors: [] as Error[],
  events: [] as sdk.RoomEvent[],
  /** This tab's requests as "METHOD /path", and the most `/sync`s that it had open at once. */
  requests: [] as string[],
  mostSyncs: 0,
  openSyncs: 0,
  /** Requests that match are never sent, or never answered. */
  lose: {} as { requests?: RegExp; answers?: RegExp },

  /** A poll is open, and no transaction is that other tabs would have to wait for. */
  isAtRest: (): boolean => tab.openSyncs > 0 && openTransactions === 0,
  /** Makes `tab.client` and starts recording it. It is not started. */
  create(options: sdk.ClientOptions = {}) {
    const client = (tab.client = sdk.createClient({ fetch: watchedFetch, ...options }));
    client.errors$.subscribe((error) => tab.errors.push(error));
    client.events$.subscribe(({ event }) => tab.events.push(event));
    return client;
  },
  async messages(roomId: string) {
    const items = await sdk.loaded(tab.client.room(roomId).timeline().items$);
    return items.filter((item): item is sdk.EventItem => item.kind === "event" && item.type === "m.room.message");
  },
};

declare global {
  var tab: typeof exposed;
}
globalThis.tab = exposed;

let openTransactions = 0;
const begin = IDBDatabase.prototype.transaction;
IDBDatabase.prototype.transaction = function (...given) {
  const transaction = begin.apply(this, given);
  openTransactions++;
  for (const end of ["complete", "abort"]) transaction.addEventListener(end, () => openTransactions--);
  return transaction;
};

async function watchedFetch(input: RequestInfo | URL, init?: RequestInit) {
  const request = new Request(input, init);
  const line = `${request.method} ${new URL(request.url).pathname}`;
  const syncs = Number(line.endsWith("/v3/sync"));
  const lost = () => new Promise((_, reject) => request.signal.addEventListener("abort", reject));
  tab.requests.push(line);
  tab.mostSyncs = Math.max(tab.mostSyncs, (tab.openSyncs += syncs));
  try {
    if (tab.lose.requests?.test(line)) await lost();
    const response = await fetch(request);
    if (tab.lose.answers?.test(line)) await lost();
    return response;
  } finally {
    tab.openSyncs -= syncs;
  }
}
