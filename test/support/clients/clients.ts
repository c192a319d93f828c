import {
  createClient,
  loaded,
  memoryStorage,
  type Client,
  type ClientOptions,
  type EventItem,
  type RoomEvent,
  type Session,
  type Store,
  type Timeline,
} from "matrix-stores";
import { createScript, member, state } from "matrix-stores/testing";
import { filter, firstValueFrom, type Observable } from "rxjs";
import { onTestFinished } from "vitest";

export const me = "@me:example.org";
export const ada = "@ada:example.org";
export const bob = "@bob:example.org";
export const ROOM = "!room:example.org";
export const session: Session = {
  homeserver: "https://example.org",
  userId: me,
  deviceId: "DEVICE",
  accessToken: "secret-access-token",
};

export const until = <T>(source: Observable<T>, condition: (value: T) => unknown) =>
  firstValueFrom(source.pipe(filter((value) => Boolean(condition(value)))));
export const live = (client: Client) => until(client.sync$, ({ status }) => status === "live");

export function collect<T>(source: Observable<T>) {
  const values: T[] = [];
  const subscription = source.subscribe((value) => values.push(value));
  onTestFinished(() => subscription.unsubscribe());
  return values;
}

/** Keeps a lazy store loaded for the rest of the test. */
export async function watch<T>(store: Store<T>) {
  collect(store);
  await loaded(store);
  return store;
}

/** A client that is stopped when the test ends. */
export function newClient(options: ClientOptions = {}) {
  const client = createClient({ storage: memoryStorage(), ...options });
  onTestFinished(() => client.stop());
  return client;
}

export async function liveClient(account: Session, options: ClientOptions = {}) {
  const client = newClient(options);
  await client.signIn(account);
  await client.start();
  await live(client);
  return client;
}

/** A live client on a scripted `fetch`. `another` makes one more on the same storage: a tab, or a restart. */
export async function scriptedClient(options: ClientOptions = {}, account = session) {
  const script = createScript();
  const shared = { storage: memoryStorage(), fetch: script.fetch, ...options };
  const client = await liveClient(account, shared);
  const another = async (more: ClientOptions = {}) => {
    const next = newClient({ ...shared, ...more });
    await next.start();
    return next;
  };
  return { client, script, another, storage: shared.storage, errors: collect(client.errors$) };
}

export const joined = (room: object, roomId = ROOM) => ({ rooms: { join: { [roomId]: room } } });

export const founding = (version = "11") => [
  state(ada, "m.room.create", { room_version: version, creator: ada }),
  member(ada, { displayname: "Ada" }),
  member(bob, { displayname: "Bob" }),
  member(me, { displayname: "Me" }),
];

/** A scripted client in one room with Ada and Bob, watching its timeline. */
export async function joinedRoom({
  version = "11",
  first = {},
  ...options
}: ClientOptions & { version?: string; first?: object } = {}) {
  const scripted = await scriptedClient(options);
  const update = (room: object) => scripted.script.sync(joined(room));
  await update({ state: { events: founding(version) }, ...first });
  const room = scripted.client.room(ROOM);
  const timeline = room.timeline();
  await watch(timeline.items$);
  return { ...scripted, room, timeline, update, deliver: (...events: RoomEvent[]) => update({ timeline: { events } }) };
}

export const eventsOf = (timeline: Timeline) =>
  timeline.items$.get().filter((item): item is EventItem => item.kind === "event");
export const messagesOf = (timeline: Timeline) => eventsOf(timeline).filter((item) => item.type === "m.room.message");
export const bodies = (timeline: Timeline) => messagesOf(timeline).map((item) => item.content.body);

/** Each item as a word: a message's body, or the kind of anything else but a day divider. */
export const outline = (timeline: Timeline) =>
  timeline.items$
    .get()
    .flatMap((item) =>
      item.kind === "event" ? [item.content.body ?? item.type] : item.kind === "day" ? [] : [item.kind],
    );

export async function pageToEnd(timeline: Timeline, direction: "older" | "newer" = "older", count?: number) {
  for (let pages = 0; timeline.paging$.get()[direction] !== "end"; pages++) {
    if (pages === 500) throw new Error(`Paging ${direction} never reached the end.`);
    await (direction === "older" ? timeline.loadOlder(count) : timeline.loadNewer(count));
  }
}
