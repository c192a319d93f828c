import type { SyncedRoom } from "../workload/account.js";
import { ActivityList } from "./activity-list.js";
import type { Launch, ListedRoom, Running, ShowList } from "./contender.js";
import { expose, Probe } from "./probe.js";

interface SyncResponse {
  readonly next_batch: string;
  readonly rooms?: { readonly join: Record<string, SyncedRoom> };
}

const TABLES = ["rooms", "summaries", "token"];

/** Not a client: it only fetches, parses and writes each room, and on a warm start reads one small record a room. */
async function floor({ session }: Launch, show: ShowList): Promise<Running> {
  const opening = indexedDB.open("floor");
  opening.onupgradeneeded = () => TABLES.forEach((table) => opening.result.createObjectStore(table));
  const database = await resultOf(opening);
  const list = new ActivityList(show);
  const names = new Map<string, string>();
  const fill = (rooms: ListedRoom[]): void => {
    list.fill(rooms);
    for (const { id, name } of rooms) names.set(id, name);
  };

  const step = async (since?: string): Promise<string> => {
    const query = since ? `?since=${since}&timeout=25000` : "";
    const headers = { authorization: `Bearer ${session.accessToken}` };
    const reply = await fetch(`${session.homeserver}/_matrix/client/v3/sync${query}`, { headers });
    const { next_batch: token, rooms } = (await reply.json()) as SyncResponse;
    const joined = Object.entries(rooms?.join ?? {});
    const summaries = joined.map(([id, room]) => ({
      id,
      name: names.get(id) ?? nameOf(room),
      lastActivity: room.timeline.events.at(-1)?.origin_server_ts ?? 0,
    }));
    if (!since) fill(summaries);

    const writing = database.transaction(TABLES, "readwrite", { durability: "relaxed" });
    for (const [id, room] of joined) writing.objectStore("rooms").put(room, `${id} ${token}`);
    for (const summary of summaries) writing.objectStore("summaries").put(summary, summary.id);
    writing.objectStore("token").put(token, "");
    await new Promise((resolve, reject) => {
      writing.oncomplete = resolve;
      writing.onabort = () => reject(new Error("The write failed.", { cause: writing.error }));
    });
    if (since) for (const summary of summaries) list.move(summary);
    return token;
  };
  const poll = async (since: string): Promise<never> => {
    for (;;) since = await step(since);
  };

  const reading = database.transaction(TABLES);
  const [token, stored] = await Promise.all([
    resultOf(reading.objectStore("token").get("") as IDBRequest<string | undefined>),
    resultOf(reading.objectStore("summaries").getAll() as IDBRequest<ListedRoom[]>),
  ]);
  fill(stored);
  void poll(token ?? (await step()));
  return {};
}

function nameOf({ state, summary }: SyncedRoom): string {
  const events = state?.events ?? [];
  const name = events.find(({ type }) => type === "m.room.name")?.content.name;
  if (typeof name === "string") return name;
  const heroes = summary?.["m.heroes"] ?? [];
  return heroes.map((hero) => events.find((event) => event.state_key === hero)?.content.displayname).join(", ");
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(new Error("The read failed.", { cause: request.error }));
  });
}

expose(new Probe(floor));
