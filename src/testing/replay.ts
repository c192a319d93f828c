import { runtimeOf, type Runtime } from "../client/runtime.js";
import { pause } from "../http/waiting.js";
import { createClient, memoryStorage, type Client, type ClientOptions } from "../index.js";
import { confirmAccepted } from "../log/reducers/room.js";
import { detachedLog, MAIN, readRoomLog, threadLog } from "../log/room-log.js";
import { updateRoom } from "../log/update-room.js";
import { arrayAt } from "../protocol/json.js";
import { FORMAT_VERSION } from "../storage/migrations.js";
import { isRecord, SINGLETON_KEY } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import type { Requester } from "../stores/context.js";
import { fetchMembers } from "../stores/members.js";
import { History } from "../stores/timeline/history.js";
import type { Broadcast } from "../sync/broadcast.js";
import { commitFirstSync, commitSync } from "../sync/commit.js";
import { decodeSync } from "../sync/decode.js";
import { fromJson, type Edit, type Recording, type Step } from "./recording.js";
import { failure } from "./script.js";

export interface Replay {
  /** It only watches: nothing is synced or sent. Stop it when done. */
  readonly client: Client;
  /** Plays the next `count` steps, or all with `Infinity`. Resolves with how many have been played so far. */
  readonly step: (count?: number) => Promise<number>;
}

/** Feeds a recording to a real client with no network. Answers go through the same code as when they were recorded. */
export async function replay(
  recording: Recording,
  options: Pick<ClientOptions, "naming" | "logger"> = {},
): Promise<Replay> {
  // The records of each format so far are also records of the next.
  if (!(recording?.format >= 1 && recording.format <= FORMAT_VERSION) || !Array.isArray(recording.steps)) {
    throw new TypeError(
      `This is not a recording in format 1 to ${FORMAT_VERSION}. Pass what a recorder's recording() gave, parsed from JSON.`,
    );
  }
  const steps: readonly Step[] = recording.steps;
  // The client is a tab that never gets to lead, and the replay tells it what a leader would.
  let tell: ((message: unknown) => void) | undefined;
  const connection = memoryStorage().connect("replay", () => undefined);
  const client = createClient({
    ...options,
    fetch: () => Promise.resolve(failure(404, "M_UNRECOGNIZED", { error: "A replay has no server." })),
    storage: {
      connect: () => ({
        ...connection,
        listen: (listener) => ((tell = listener), () => (tell = undefined)),
        lock: (_name, { signal = AbortSignal.abort() }) =>
          pause(Infinity, signal).then(() => Promise.reject(signal.reason as Error)),
      }),
    },
  });
  await client.start();
  const runtime = runtimeOf(client);

  let played = 0;
  return {
    client,
    async step(count = 1) {
      for (const step of steps.slice(played, played + count)) {
        played++;
        if (step.kind === "status") tell?.({ type: "status", status: step.status });
        else if (step.kind === "stored") await runtime.database.write((writer) => store(writer, step.edits));
        else {
          // The stores freeze the events that they show, and the recording is the caller's.
          const body = structuredClone(step.body);
          const broadcast = await answer(runtime, new URL(step.url, "https://replay.invalid"), body);
          if (broadcast) tell?.({ type: "news", news: broadcast });
        }
        await runtime.database.refresh();
      }
      return played;
    },
  };
}

async function store(writer: Writer, edits: readonly Edit[]): Promise<void> {
  for (const { table, key, value: json } of edits) {
    const value = json === undefined ? undefined : fromJson(json);
    if (key === undefined) writer.clear([table]);
    else if (!isRecord(table, value)) writer.delete(table, key);
    else writer.put(table, key, value);

    // New IDs must come after those that the recorded client had handed out.
    const chunks = isRecord("rooms", value) ? value.logs.flatMap((log) => log.chunks.map(({ id }) => id)) : [];
    const entry = isRecord("outbox", value) ? value : undefined;
    const arrival = isRecord("summaries", value) ? (value.arrival ?? 0) : 0;
    const last = Math.max(...chunks, arrival, entry?.attemptedAt ?? entry?.order ?? 0);
    while (writer.lastId < last) writer.nextId();
    const { roomId = "", key: entryKey = "", eventId } = entry ?? {};
    if (eventId !== undefined)
      await updateRoom(writer, roomId, (records) => confirmAccepted(records, entryKey, eventId));
  }
}

async function answer(runtime: Runtime, url: URL, body: unknown): Promise<Broadcast | undefined> {
  const { database, credentials, report } = runtime;
  const [, roomId, endpoint, eventId = "", more] =
    /\/rooms\/([^/]+)\/(\w+)\/?([^/]*)(.*)/.exec(url.pathname)?.map(decodeURIComponent) ?? [];
  if (roomId === undefined) {
    if (!credentials.account) return undefined;
    const { login, session } = credentials.account;
    const precondition = {
      login,
      position: (await database.read((reader) => reader.get("sync", SINGLETON_KEY))) ?? {},
    };
    const batch = decodeSync(body, session.userId, report);
    if (url.searchParams.has("since")) return commitSync(database, precondition, batch);
    return commitFirstSync(database, precondition, batch, new AbortController().signal, () => undefined);
  }

  const context = { ...runtime, request: (() => Promise.resolve(body)) as Requester };
  const history = new History(context, roomId);
  if (endpoint === "members") await fetchMembers(context, roomId);
  else if (endpoint === "context") await history.openAround(eventId);
  else if (endpoint === "event") await history.fetchEvent(eventId);
  else if (endpoint === "threads" || more) await history.storeLoose(arrayAt(body, "chunk"));
  else await page(runtime, history, roomId, url.searchParams, endpoint === "relations" ? eventId : undefined);
  return undefined;
}

/** Finds the gap that a page was asked for by its token. */
async function page(
  runtime: Runtime,
  history: History,
  roomId: string,
  query: URLSearchParams,
  thread: string | undefined,
): Promise<void> {
  if (thread !== undefined) await history.openThread(thread);
  const direction = query.get("dir") === "f" ? "newer" : "older";
  const from = query.get("from") ?? undefined;
  const logs = await runtime.database.read((reader) => readRoomLog(reader, roomId));
  for (const log of thread === undefined ? [MAIN, ...logs.names(detachedLog(""))] : [threadLog(thread)]) {
    const after = logs
      .chunksOf(log)
      .find((info) => info.gap && (direction === "older" ? info.from : info.gap.forward) === from);
    if (after) return history.fill({ log, thread, after, direction, count: 1 }, () => undefined);
  }
}
