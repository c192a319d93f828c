import * as sdk from "matrix-stores";
import * as crypto from "matrix-stores/crypto";
import { Subscription } from "rxjs";

/** What a tab tells the story of as it happens, since the tab may not live to be asked. */
export type Tell = (what: "status" | "error", text: string) => void;

export type App = ReturnType<typeof createApp>;

/** A window that is large enough for a whole story. */
const LIMIT = 100_000;
const TABLES =
  "journal session outbox files encryption sync accountData summaries rooms state receipts chunks undecrypted";

/** A chat app without a screen, on the public API alone. It takes and gives plain data, so it also runs in a browser. */
export function createApp(options: sdk.ClientOptions & { storage: sdk.ClientStorage }, tell: Tell) {
  const client = sdk.createClient({ ...options, encryption: crypto.encryption() });
  const subscriptions = new Subscription();
  const watched = new Map<sdk.Store<unknown>, Subscription>();
  const watch = <T>(store: sdk.Store<T>) => {
    if (!watched.has(store)) watched.set(store, store.subscribe());
    return store;
  };
  const read = <T>(store: sdk.Store<T>) => sdk.loaded(watch(store));
  const timelineOf = (roomId: string, more: sdk.TimelineOptions = {}) => {
    const timeline = client.room(roomId).timeline({ limit: LIMIT, ...more });
    watch(timeline.items$);
    return timeline;
  };
  const eventsIn = async (timeline: sdk.Timeline) =>
    (await read(timeline.items$)).filter((item): item is sdk.EventItem => item.kind === "event");
  const unwatch = () => {
    subscriptions.unsubscribe();
    for (const subscription of watched.values()) subscription.unsubscribe();
  };

  const errors = client.errors$.subscribe(({ name, message }) => tell("error", `${name}: ${message}`));
  errors.add(client.session$.subscribe(({ status }) => tell("status", status)));
  subscriptions.add(
    client.rooms$.subscribe((rooms) => {
      for (const { id } of rooms.filter(({ membership }) => membership === "join")) {
        timelineOf(id);
        watch(client.room(id).members$);
      }
    }),
  );

  return {
    signIn: (session: sdk.Session) => client.signIn(session),
    start: () => client.start(),
    stop: () => (unwatch(), errors.unsubscribe(), client.stop()),
    catchUp: () => client.syncOnce(),

    /** Calls a function of the package whose first argument is the client, or else the room. */
    async call(name: string, roomId: string | undefined, ...given: unknown[]) {
      const result = await (sdk[name] ?? crypto[name])(roomId ? client.room(roomId) : client, ...given);
      return typeof result === "object" && "timeline" in result ? result.id : result;
    },
    send: (method: "sendText" | "edit" | "react" | "redact", roomId: string, ...given: unknown[]) =>
      (client.room(roomId)[method] as (...given: unknown[]) => Promise<string>)(...given),
    attach: (roomId: string, text: string) => sdk.sendAttachment(client.room(roomId), new Blob([text]), { name: text }),
    download: async (roomId: string, eventId: string) =>
      (
        await sdk.downloadMedia(
          client,
          (await eventsIn(timelineOf(roomId))).find((item) => item.eventId === eventId),
        )
      ).text(),
    page: (roomId: string, options?: sdk.TimelineOptions) => timelineOf(roomId, options).loadOlder(10),

    shown: (roomId: string, options?: sdk.TimelineOptions) => eventsIn(timelineOf(roomId, options)),
    /** Every item, once paging has reached both ends. */
    async whole(roomId: string, options?: sdk.TimelineOptions) {
      const timeline = timelineOf(roomId, options);
      await read(timeline.items$);
      for (const [end, load] of [
        ["newer", timeline.loadNewer],
        ["older", timeline.loadOlder],
      ] as const) {
        for (let pages = 0; timeline.paging$.get()[end] !== "end"; pages++) {
          if (pages === 100) throw new Error(`Paging ${end} never reached the end.`);
          await load(30);
        }
      }
      return timeline.items$.get();
    },
    rooms: () => sdk.loaded(client.rooms$),
    members: (roomId: string) => read(client.room(roomId).members$),
    state: (roomId: string, keys: [type: string, stateKey: string][]) =>
      Promise.all(keys.map(async (key) => (await read(client.room(roomId).state$(...key)))?.event_id)),
    outbox: (roomId: string) => read(sdk.outbox$(client.room(roomId))),
    encryptionStatus: () => read(crypto.encryptionStatus$(client)),

    unwatch,
    /** How many of the stores that were watched still hold a value. */
    loadedStores: () => [...watched.keys()].filter((store) => store.get() !== store.initial).length,
    /** By table: how many records, and their size as JSON. */
    async stored() {
      const connection = options.storage.connect("default", () => undefined);
      const tables = await connection.transact("read", (transaction) =>
        Promise.all(
          TABLES.split(" ").map(async (table) => [table, await transaction.list(table as sdk.Table, "")] as const),
        ),
      );
      connection.close();
      const sizeOf = (records) =>
        JSON.stringify(records, (_key, value) => (value instanceof Map ? [...value] : value)).length;
      return Object.fromEntries(
        tables.map(([table, records]) => [table, { records: records.length, bytes: sizeOf(records) }]),
      );
    },
  };
}
