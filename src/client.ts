import { Observable } from "rxjs";
import { Credentials } from "./auth/credentials.js";
import { Requests } from "./auth/requests.js";
import type { Session, SessionState } from "./auth/session.js";
import { signOut, type SignOutOptions } from "./auth/sign-out.js";
import { attachEncryption, type Encryption } from "./encryption.js";
import type { RequestOptions, SendOptions } from "./http/send.js";
import { changeOfCall } from "./outbox/change-of-call.js";
import { withPendingChange } from "./outbox/pending-changes.js";
import type { Call } from "./protocol/call.js";
import type { Content, RoomEvent } from "./protocol/events.js";
import { english, type Naming } from "./protocol/names.js";
import { createReporter, type Logger } from "./reporter.js";
import { createRoom, type Room } from "./room.js";
import { RUNTIME, type Runtime } from "./runtime.js";
import { defaultStorage } from "./storage/default-storage.js";
import type { ClientStorage } from "./storage/storage.js";
import { queryStore, type StoreContext, type SyncStatus } from "./stores/context.js";
import { Database } from "./stores/database.js";
import { Lingering } from "./stores/lingering.js";
import type { News } from "./stores/news.js";
import { createRoomList, type RoomSummary } from "./stores/room-list.js";
import { shedHistory } from "./stores/shed.js";
import { createLoadedCell, createStream, once, opaque, together, type Store } from "./stores/store.js";
import { Typing } from "./stores/typing.js";
import { Runner } from "./sync/runner.js";

export interface ClientOptions {
  /** One name an account. Tabs with the same name share it. Default: `"default"`. */
  readonly name?: string;
  /** Default: IndexedDB where there is one, else `memoryStorage()`. */
  readonly storage?: ClientStorage;
  readonly fetch?: typeof fetch;
  /** `encryption()` from `matrix-stores/crypto`. */
  readonly encryption?: Encryption;
  /** Default: silent. */
  readonly logger?: Logger;
  /** Translates the names that are made up for rooms and members. */
  readonly naming?: Partial<Naming>;
}

export interface Client {
  readonly session$: Store<SessionState>;
  readonly sync$: Store<SyncStatus>;
  /** Joined, invited and knocked, less those whose successor is joined; latest activity first. */
  readonly rooms$: Store<readonly RoomSummary[]>;
  /** New events only: nothing from a first sync, the cache or paging. */
  readonly events$: Observable<{ readonly roomId: string; readonly event: RoomEvent }>;
  /** What was skipped or survived. */
  readonly errors$: Observable<Error>;
  readonly accountData$: (type: string) => Store<Content | undefined>;
  /** The same handle each time, also before the room is known. */
  readonly room: (roomId: string) => Room;
  readonly request: <T>(call: Call<T>, options?: RequestOptions) => Promise<T>;
  /** Cold. Unsubscribing aborts. */
  readonly request$: <T>(call: Call<T>, options?: Omit<RequestOptions, "signal">) => Observable<T>;
  /** Resolves once restored. Syncs whenever signed in. */
  readonly start: () => Promise<void>;
  /** Restores, catches up, flushes the outbox, and leaves nothing running that was not. */
  readonly syncOnce: () => Promise<void>;
  /** Afterwards no timer, lock, request or connection is left. */
  readonly stop: () => Promise<void>;
  readonly signIn: (session: Session) => Promise<void>;
  /** Revokes or logs out, then wipes this account's data. If the server could not be told, it rejects after wiping. */
  readonly signOut: (options?: SignOutOptions) => Promise<void>;
}

/** Does no I/O, so it is safe at module level and on a server. */
export function createClient(options: ClientOptions = {}): Client {
  const { name = "default", storage = defaultStorage(), fetch, logger } = options;
  const { errors$, report } = createReporter(logger);
  const database = new Database(storage.connect(name, report), report, shedHistory);
  const credentials = new Credentials(database, report, (account) => runner.setAccount(account));
  const requests = new Requests(credentials, database.connection, fetch);
  const sync = createLoadedCell<SyncStatus>({ status: "stopped" }, report);
  const context: StoreContext = {
    database,
    report,
    lingering: new Lingering(),
    naming: { ...english, ...options.naming },
    async request<T>(call: Call<T>, requestOptions?: SendOptions) {
      const send = (): Promise<T> => requests.send(call, requestOptions);
      const change = requestOptions?.signal?.aborted ? undefined : changeOfCall(call);
      return change ? withPendingChange(context, change, send) : send();
    },
    decrypted: async (signal) => encryption?.decrypted(signal),
    sync$: sync.store,
  };
  const typing = new Typing(report);
  const allNews = createStream<News>(report);
  const runtime: Runtime = {
    news$: allNews.stream$,
    ...context,
    client: () => client,
    credentials,
    typing,
    fetch,
    roomList: createRoomList(context),
    kept: new Map(),
  };
  const events = createStream<{ readonly roomId: string; readonly event: RoomEvent }>(report);
  const ask = (question: unknown, signal?: AbortSignal): Promise<unknown> =>
    runner.ask(question, [signal, requests.signal]);
  const encryption = (runtime.encryption =
    options.encryption && attachEncryption(options.encryption, { runtime, storage, name, ask }));
  const runner = new Runner({
    ...runtime,
    encryption,
    errors$,
    standingNews: () => ({ typing: typing.all() }),
    showNews(news) {
      together(() => news.typing?.forEach(([roomId, userIds]) => typing.set(roomId, userIds)));
      for (const event of news.events ?? []) events.emit(event);
      allNews.emit(news);
    },
    showStatus(status) {
      logger?.debug?.(`Sync is ${status.status}. ${status.error?.message ?? ""}`.trim());
      together(() => {
        if (status.status !== "live") typing.clear();
        sync.show(status);
      });
    },
  });
  const rooms = new Map<string, Room>();
  const accountData = new Map<string, unknown>();

  const client: Client = {
    session$: credentials.session$,
    sync$: sync.store,
    rooms$: runtime.roomList.rooms$,
    events$: events.stream$,
    errors$,
    accountData$: (type) =>
      once(accountData, type, () => queryStore(context, undefined, (reader) => reader.get("accountData", type))),
    room: (roomId) => once(rooms, roomId, () => createRoom(runtime, roomId)),
    request: context.request,
    request$: (call, requestOptions) => observe((signal) => context.request(call, { ...requestOptions, signal })),
    async start() {
      void runner.setStarted(true);
      await credentials.load();
    },
    syncOnce: () => runner.once(requests.signal),
    async stop() {
      await Promise.all([requests.stop(), runner.setStarted(false)]);
      // A store that was still loading may have asked for something meanwhile.
      if (runner.isIdle) await requests.stop();
      await runner.reconcile();
    },
    signIn: (session) => runner.afterSuspension(() => credentials.signIn(session)),
    signOut: (signOutOptions) =>
      runner.suspended(() => signOut(credentials, requests, signOutOptions).finally(() => encryption?.sweep())),
  };
  return opaque(Object.defineProperty(client, RUNTIME, { value: runtime }));
}

function observe<T>(work: (signal: AbortSignal) => Promise<T>): Observable<T> {
  return new Observable((subscriber) => {
    const controller = new AbortController();
    work(controller.signal).then(
      (value) => {
        subscriber.next(value);
        subscriber.complete();
      },
      (error: unknown) => subscriber.error(error),
    );
    return () => controller.abort();
  });
}
