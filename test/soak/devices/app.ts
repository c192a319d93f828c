import * as sdk from "matrix-stores";
import * as crypto from "matrix-stores/crypto";
import { Subscription } from "rxjs";
import type { Exercise } from "../judges/head-start.js";
import { followRows, type Row } from "./rows.js";
import { asJson } from "./watched-storage.js";

/** What a tab tells the story of as it happens, since the tab may not live to be asked. */
export type Tell = (what: "status" | "error" | "glitch" | "leak" | "provisional" | "head start", text: string) => void;

export type App = ReturnType<typeof createApp>;

/** A window that is large enough for a whole story. */
const LIMIT = 100_000;
const TABLES =
  "journal session outbox files encryption sync accountData summaries rooms state receipts chunks undecrypted";

/** A local echo has no event ID yet, but no two sends have the same text. */
const marksOf = ({ eventId, content }: sdk.EventItem) =>
  [eventId, /text \d+ of the story$/.exec(String(content.body))?.[0]].filter(Boolean);

/** A chat app without a screen, on the public API alone. It takes and gives plain data, so it also runs in a browser. */
export function createApp(options: sdk.ClientOptions & { storage: sdk.ClientStorage }, tell: Tell) {
  const client = sdk.createClient({ ...options, encryption: crypto.encryption() });
  const subscriptions = new Subscription();
  const watched = new Map<sdk.Store<unknown>, Subscription>();
  const isProvisional = (roomId: string) => client.room(roomId).summary$.get()?.isProvisional === true;
  const count = (what: Exercise) => tell("head start", what);
  const follow = <T>(list: string, rowsOf: (value: T) => Row[]) => {
    const next = followRows(list, isProvisional, (glitch) => tell("glitch", JSON.stringify(glitch)));
    return (value: T) => next(rowsOf(value));
  };
  const watch = <T>(store: sdk.Store<T>, onValue?: (value: T) => void) => {
    if (!watched.has(store)) watched.set(store, store.subscribe(onValue));
    return store;
  };
  const read = <T>(store: sdk.Store<T>) => sdk.loaded(watch(store));
  const pollOf = (roomId: string, poll: string) => sdk.poll$(client.room(roomId), poll);
  const watchPoll = (roomId: string, key: string) =>
    watch(
      pollOf(roomId, key),
      follow("poll", (poll) => (poll ? [{ key, roomId, marks: [] }] : [])),
    );
  const draftOf = (roomId: string, thread?: string) => sdk.draft$(client.room(roomId), { thread });
  const timelineOf = (roomId: string, more: sdk.TimelineOptions = {}) => {
    const timeline = client.room(roomId).timeline({ limit: LIMIT, hideVotes: true, ...more });
    const rowsOf = (items: readonly sdk.TimelineItem[]) =>
      items.flatMap((item) => (item.kind === "event" ? { key: item.key, roomId, marks: marksOf(item) } : []));
    const onRows = follow(more.thread ? "thread" : more.around ? "link" : "timeline", rowsOf);
    watch(timeline.items$, (items) => {
      onRows(items);
      // A poll stays watched when it leaves the timeline.
      if ("poll$" in sdk) for (const { key } of items.filter(sdk.isPoll)) watchPoll(roomId, key);
    });
    if ("draft$" in sdk) watch(draftOf(roomId, more.thread));
    return timeline;
  };
  const membersOf = (roomId: string) =>
    watch(
      client.room(roomId).members$,
      follow("members", (members) => members.map(({ userId }) => ({ key: userId, roomId }))),
    );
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
        membersOf(id);
      }
    }),
  );
  subscriptions.add(
    client.rooms$.subscribe(follow("rooms", (rooms) => rooms.map(({ id }) => ({ key: id, roomId: id })))),
  );
  const provisional = new Set<string>();
  subscriptions.add(
    client.rooms$.subscribe((rooms) => {
      for (const { id, isProvisional } of rooms) {
        if (!isProvisional && provisional.delete(id)) count("rooms replaced by stored ones");
        if (isProvisional && !provisional.has(id)) tell("provisional", id);
        if (isProvisional) provisional.add(id);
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
    send(method: "sendText" | "edit" | "react" | "redact", roomId: string, ...given: unknown[]) {
      const room = client.room(roomId);
      if (isProvisional(roomId) && room.summary$.get().encryption === "on") count("sends to encrypted rooms");
      return (room[method] as (...given: unknown[]) => Promise<string>)(...given);
    },
    attach: (roomId: string, text: string) => sdk.sendAttachment(client.room(roomId), new Blob([text]), { name: text }),
    download: async (roomId: string, eventId: string) =>
      (
        await sdk.downloadMedia(
          client,
          (await eventsIn(timelineOf(roomId))).find((item) => item.eventId === eventId),
        )
      ).text(),
    async page(roomId: string, options?: sdk.TimelineOptions) {
      const timeline = timelineOf(roomId, options);
      const hasMore = timeline.paging$.get().older !== "end";
      await timeline.loadOlder(10);
      if (hasMore && isProvisional(roomId)) count("pages loaded");
    },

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
    /** What shows of a poll now, loaded or not. */
    shownPoll: (roomId: string, poll: string) => watchPoll(roomId, poll).get(),
    /** A poll by its event ID, and by its key too if this tab watches that. */
    polls(roomId: string, eventId: string, key = eventId) {
      const stores = [pollOf(roomId, eventId), pollOf(roomId, key)].filter((one, n) => n === 0 || watched.has(one));
      return Promise.all(
        [...new Set(stores)].map(async (store) => ({
          wasWatched: watched.has(store),
          error: await read(store).then(() => undefined, String),
          poll: store.get(),
        })),
      );
    },
    draft: (roomId: string, thread?: string) => read(draftOf(roomId, thread)),
    rooms: () => sdk.loaded(client.rooms$),
    /** What the head start shows now: of these rooms, or else of those that are listed. */
    provisional: (roomIds = client.rooms$.get().map(({ id }) => id)) => ({
      roomIds: roomIds.filter(isProvisional),
      pendingRooms: client.sync$.get().pendingRooms,
    }),
    members: (roomId: string) => read(membersOf(roomId)),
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
      const list = async (transaction: sdk.Transaction, table: sdk.Table) => {
        const [keys, records] = await Promise.all([transaction.keys(table), transaction.list(table, "")]);
        // Downloaded media is meant to stay, unlike the file of a finished send. So are drafts, and keys on disk.
        const staying = { files: /^media/, encryption: /^(key-|draft)/ }[table];
        return records.filter((_, n) => !staying?.test(keys[n]));
      };
      const tables = await connection.transact("read", (transaction) =>
        Promise.all(
          TABLES.split(" ").map(async (table) => [table, await list(transaction, table as sdk.Table)] as const),
        ),
      );
      connection.close();
      return Object.fromEntries(
        tables.map(([table, records]) => [table, { records: records.length, bytes: asJson(records).length }]),
      );
    },
  };
}
