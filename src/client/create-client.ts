import { Credentials } from "../auth/credentials.js";
import { Requests } from "../auth/requests.js";
import { Network } from "../http/network.js";
import { DEFAULT_BUDGET } from "../log/budget.js";
import { CACHE_POLICY } from "../log/evict.js";
import { ProvisionalDatabase } from "../log/provisional-database.js";
import { trackingChanges } from "../outbox/detect-changes.js";
import { english, type Naming } from "../protocol/names.js";
import { StoredDatabase } from "../reactive/database.js";
import { KeepAlive } from "../reactive/keep-alive.js";
import { markRaw } from "../reactive/mark-raw.js";
import { observe } from "../reactive/observe.js";
import { createReporter, type Logger } from "../reactive/reporter.js";
import { defaultStorage } from "../storage/default-storage.js";
import type { ClientStorage } from "../storage/storage.js";
import { queryStore, type StoreContext } from "../stores/context.js";
import { watchFirstSync } from "../stores/first-sync.js";
import { createRoomList } from "../stores/room-list.js";
import { ProvisionalRooms } from "../sync/head-start/provisional-rooms.js";
import { createLiveStores } from "../sync/live-stores.js";
import { createLifecycle } from "../tabs/lifecycle.js";
import { Runner } from "../tabs/runner.js";
import { createRoomHandle } from "./create-room.js";
import type { Encryption } from "./encryption.js";
import type { Client } from "./handles.js";
import { memoizeFor } from "./memoize.js";
import { attachEncryption, RUNTIME, type EncryptionHost, type Runtime } from "./runtime.js";

export interface ClientOptions {
  /** Use one name for each account. Tabs with the same name share it. Default: `"default"`. */
  readonly name?: string;
  /** Default: IndexedDB where there is one, else `memoryStorage()`. */
  readonly storage?: ClientStorage;
  /** The most bytes of rooms and downloaded media to keep, or `Infinity`. Default: 512 MiB. */
  readonly cacheBudget?: number;
  readonly fetch?: typeof fetch;
  /** `encryption()` from `matrix-stores/crypto`. */
  readonly encryption?: Encryption;
  /** Shows provisional rooms from sliding sync while a first sync or a slow catch-up is awaited. Default: `true`. */
  readonly headStart?: boolean;
  /**
   * With `false`, this tab only follows, and syncing, sending and encryption wait for another that leads. For a page that
   * may close at any moment, beside a worker. Default: `true`.
   */
  readonly canLead?: boolean;
  /** Default: silent. */
  readonly logger?: Logger;
  /** Translates the names that are made up for rooms and members. */
  readonly naming?: Partial<Naming>;
}

/** Does no I/O, so it is safe at module level and on a server. */
export function createClient(options: ClientOptions = {}): Client {
  const {
    name = "default",
    storage = defaultStorage(),
    fetch,
    logger,
    headStart = true,
    canLead = true,
    cacheBudget = DEFAULT_BUDGET,
  } = options;
  if (!(cacheBudget >= 0)) throw new RangeError("cacheBudget must be a number of bytes.");
  const { errors$, report } = createReporter(logger);
  const stored = new StoredDatabase(storage.connect(name, report), report, CACHE_POLICY);
  const database = new ProvisionalDatabase(stored);
  const credentials = new Credentials(stored, report, (account) => runner.setAccount(account));
  const network = new Network(fetch);
  const requests = new Requests(credentials, database.connection, network);
  const live = createLiveStores(report, logger);
  const context: StoreContext = {
    database,
    report,
    keepAlive: new KeepAlive(),
    naming: { ...english, ...options.naming },
    request: (call, given) => trackingChanges(context, call, given?.signal, () => requests.send(call, given)),
    decrypted: async (signal) => encryption?.decrypted(signal),
    decryptFirst: (roomId) => encryption?.decryptFirst(roomId),
    sync$: live.sync$,
    firstSync: watchFirstSync(stored, live.sync$, report),
    reconnects$: live.reconnects$,
  };
  const runtime: Runtime = {
    ...context,
    broadcasts$: live.broadcasts$,
    client: () => client,
    credentials,
    requests,
    typing: live.typing,
    fetch,
    network,
    cacheBudget,
    runner: () => runner,
    roomList: createRoomList(context),
    memos: new Map(),
  };
  const ask = (question: unknown, signal?: AbortSignal): Promise<unknown> =>
    runner.ask(question, [signal, requests.signal]);
  const askIfRunning: EncryptionHost["askIfRunning"] = (question, signal) => runner.askIfRunning(question, signal);
  // Keys are shared, and events decrypted, by what is stored alone.
  const host = { runtime: { ...runtime, database: stored }, storage, name, ask, askIfRunning };
  const encryption = (runtime.encryption = options.encryption && attachEncryption(options.encryption, host));
  const provisionalRooms = new ProvisionalRooms(database);
  const runner = new Runner({ ...runtime, ...live, encryption, errors$, provisionalRooms, headStart, canLead });

  const client: Client = {
    session$: credentials.session$,
    sync$: live.sync$,
    rooms$: runtime.roomList.rooms$,
    events$: live.events$,
    errors$,
    accountData$: (type) =>
      memoizeFor(client, ["accountData$", type], () =>
        queryStore(context, undefined, (reader) => reader.get("accountData", type)),
      ),
    room: (roomId) => memoizeFor(client, ["room", roomId], () => createRoomHandle(runtime, roomId)),
    request: context.request,
    request$: (call, requestOptions) => observe((signal) => context.request(call, { ...requestOptions, signal })),
    ...createLifecycle({ runner, credentials, requests, afterSignOut: () => encryption?.sweep() }),
  };
  return markRaw(Object.defineProperty(client, RUNTIME, { value: runtime }));
}
