import type { Runtime } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import { withAbort } from "../../http/waiting.js";
import { MEASURED, SLACK } from "../../log/budget.js";
import { memoize } from "../../protocol/memoize.js";
import { tryLock } from "../../reactive/try-lock.js";
import {
  deleteMedia,
  listMedia,
  MEDIA_FILE,
  MEDIA_INDEX,
  sumBytes,
  type MediaEntry,
} from "../../storage/cached-media.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import { StorageError } from "../../storage/storage.js";
import type { Reader, Writer } from "../../storage/transaction.js";

/** The most of the budget that media takes, and that one file does. So a video pushes out neither history nor avatars. */
const MEDIA_SHARE = 1 / 2;
const FILE_SHARE = 1 / 8;
/** What a file's keys and its entry take, so that empty files are bounded too. */
const ENTRY_BYTES = 200;
/** How long to wait for another download of the same file. Its tab may be frozen. */
const DOWNLOAD_WAIT_MS = 10_000;

/**
 * The key of a record in the form of an entry, which spares each download a listing of the index. Its `bytes` are at
 * least the sum of all, since what deletes media elsewhere leaves it be. Its `usedAt` is above that of each new file.
 */
const TOTALS = "media-totals";

export interface MediaRequest {
  /** The name of its entry. */
  readonly name: string;
  readonly signal: AbortSignal | undefined;
  readonly download: (signal: AbortSignal) => Promise<Blob>;
  /** Checks the server's bytes and gives the file, as by decrypting. Bytes that it rejects are not stored. */
  readonly open?: (bytes: Blob) => Promise<Blob>;
}

/** A file from the cache, or else from the server and into the cache. No fault of the cache fails it. */
export async function throughCache(runtime: Runtime, request: MediaRequest): Promise<Blob> {
  const { database, credentials } = runtime;
  const { name, download, open = (bytes) => Promise.resolve(bytes) } = request;
  const stopped = runtime.requests.signal;
  const login = (credentials.account ?? (await credentials.load()))?.login;

  return withAbort([request.signal, stopped, credentials.signal], async ({ signal }) => {
    const fromCache = async (): Promise<Blob | undefined> => {
      signal.throwIfAborted();
      // Bytes that do not open stay, since the fault may be in this event's key or hash.
      const file = await readFile(runtime, name)
        .then((bytes) => bytes && open(bytes))
        .catch(() => undefined);
      signal.throwIfAborted();
      return file;
    };
    const fromServer = async (): Promise<Blob> => {
      const bytes = await download(signal);
      const file = await open(bytes);
      if (!signal.aborted) await writeOptional(runtime, (writer) => store(writer, runtime, login, name, bytes));
      return file;
    };
    const fromEither = async (): Promise<Blob> => (await fromCache()) ?? fromServer();

    const cached = await fromCache();
    if (cached) return cached;
    let locked: Promise<Blob> | undefined;
    await tryLock(database.connection, MEDIA_FILE + name, DOWNLOAD_WAIT_MS, signal, () => (locked = fromEither()));
    return locked ?? fromEither();
  });
}

async function readFile(runtime: Runtime, name: string): Promise<Blob | undefined> {
  const [file, entry, totals] = await runtime.database.stored.read((reader) =>
    Promise.all([reader.get("files", MEDIA_FILE + name), readEntry(reader, MEDIA_INDEX + name), readTotals(reader)]),
  );
  if (!(file instanceof Blob) || !entry) return undefined;
  // This fails if the browser has lost the file.
  await file.slice(-1).arrayBuffer();
  // The order matters only against files that came later, so while nothing is downloaded, nothing is written.
  if (entry.usedAt < totals.usedAt) markAsUsed(runtime, name);
  return file;
}

/** By client, the entries that a queued write is to mark. A screen of avatars shares one. */
const unmarked = new WeakMap<object, Set<string>>();

function markAsUsed(runtime: Runtime, name: string): void {
  const { database } = runtime;
  const names = memoize(unmarked, database, () => new Set<string>()).add(name);
  if (names.size > 1) return;
  const close = (): unknown => unmarked.get(database) === names && unmarked.delete(database);
  void writeOptional(runtime, async (writer) => {
    close();
    const { usedAt } = await readTotals(writer);
    for (const entry of await Promise.all(Array.from(names, (one) => readEntry(writer, MEDIA_INDEX + one))))
      if (entry) writer.put("files", MEDIA_INDEX + entry.name, { ...entry, usedAt });
  }).then(close);
}

async function store(
  writer: Writer,
  { cacheBudget: budget }: Runtime,
  login: string | undefined,
  name: string,
  file: Blob,
): Promise<void> {
  const [account, measured, totals] = await Promise.all([
    writer.get("session", SINGLETON_KEY),
    writer.get("sync", MEASURED),
    readTotals(writer),
  ]);
  // Another tab may have signed out, or in as someone else, without this one having heard of it yet.
  if (!account || account.login !== login) return;
  const share = Math.min(budget * MEDIA_SHARE, budget / SLACK - (measured?.essential ?? 0));
  const bytes = file.size + ENTRY_BYTES;
  if (bytes > Math.min(share, budget * FILE_SHARE)) return;

  const others = totals.bytes + bytes > share ? await shrinkTo(writer, share / SLACK - bytes) : totals.bytes;
  writer.put("files", MEDIA_FILE + name, file);
  writer.put("files", MEDIA_INDEX + name, { name, bytes, usedAt: totals.usedAt + 1 });
  writer.put("files", TOTALS, { name: "", bytes: others + bytes, usedAt: totals.usedAt + 2 });
  writer.cacheBytes += bytes;
}

/** Evicts the least recently used files until at most `target` bytes are left, and resolves with how many are. */
async function shrinkTo(writer: Writer, target: number): Promise<number> {
  const entries = [...(await listMedia(writer))].sort((a, b) => a.usedAt - b.usedAt);
  let bytes = sumBytes(entries);
  for (const entry of entries) {
    if (bytes <= target) break;
    deleteMedia(writer, [entry]);
    bytes -= entry.bytes;
    writer.cacheBytes -= entry.bytes;
  }
  return bytes;
}

async function readEntry(reader: Reader, key: string): Promise<MediaEntry | undefined> {
  const record = await reader.get("files", key);
  return record instanceof Blob ? undefined : record;
}

async function readTotals(reader: Reader): Promise<MediaEntry> {
  // Without the record, the size is unknown, and the next download counts the index.
  return (await readEntry(reader, TOTALS)) ?? { name: "", bytes: Number.MAX_SAFE_INTEGER, usedAt: 0 };
}

function writeOptional({ database, report }: Runtime, work: (writer: Writer) => Promise<void>): Promise<void> {
  return database.stored.write(work, "optional").catch((error: unknown) => {
    if (!(error instanceof StorageError && error.reason === "full")) report(toError(error));
  });
}
