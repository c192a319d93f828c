import type { ClientOptions } from "../index.js";
import { isObject } from "../protocol/json.js";
import { defaultStorage } from "../storage/default-storage.js";
import { FORMAT_VERSION } from "../storage/migrations.js";
import { isRecord, SINGLETON_KEY } from "../storage/records.js";
import { CACHE_TABLES, type Connection, type Table, type Transaction } from "../storage/storage.js";

/** A record that was put, or without a `value` deleted. Without a `key`, the table was cleared. */
export interface Edit {
  readonly table: Table;
  readonly key?: string;
  readonly value?: unknown;
}

/** One input to a client: an `answer` from the server, a `stored` change, or a `status` of sync. */
export type Step =
  /** The server answered a `/sync`, or a request for history or members. `url` has no origin. */
  | { readonly kind: "answer"; readonly url: string; readonly body: unknown }
  /** The session or the outbox changed. The first of these is what was stored before the recording began. */
  | { readonly kind: "stored"; readonly edits: readonly Edit[] }
  /** `sync$` changed. */
  | { readonly kind: "status"; readonly status: unknown };

/** Plain JSON. It has no tokens, keys or files, but it does have the account's messages. */
export interface Recording {
  readonly format: number;
  readonly steps: readonly Step[];
}

export interface Recorder {
  /** For `createClient`. */
  readonly options: ClientOptions;
  /** Everything so far. */
  readonly recording: () => Recording;
}

/** Only these answers shape the stores, and none of them carries a token. */
const RECORDED = /\/_matrix\/client\/v\d\/(sync$|rooms\/[^/]+\/(messages|members|threads|context|event|relations)\b)/;

/** Wraps a client's options so that its inputs are recorded. Only the tab that leads sees `/sync`. */
export function record(options: ClientOptions = {}): Recorder {
  const { storage = defaultStorage() } = options;
  const steps: Step[] = [];
  return {
    recording: () => ({ format: FORMAT_VERSION, steps: [...steps] }),
    options: {
      ...options,
      storage: { connect: (name, report) => recordConnection(storage.connect(name, report), steps) },
      async fetch(input, init) {
        const response = await (options.fetch ?? fetch)(input, init);
        const { pathname, search } = new URL(input instanceof Request ? input.url : input);
        if (!response.ok || !RECORDED.test(pathname)) return response;
        const body: unknown = await response
          .clone()
          .json()
          .catch(() => undefined);
        // To-device messages carry keys.
        if (isObject(body))
          steps.push({ kind: "answer", url: pathname + search, body: toPlainJson({ ...body, to_device: undefined }) });
        return response;
      },
    },
  };
}

function recordConnection(connection: Connection, steps: Step[]): Connection {
  return {
    ...connection,
    get database() {
      return connection.database;
    },
    async transact(mode, work) {
      let edits: Edit[] = [];
      const result = await connection.transact(mode, async (transaction) => {
        edits = steps.length === 0 ? await snapshot(transaction) : [];
        return work(watch(transaction, edits));
      });
      if (edits.length > 0) steps.push({ kind: "stored", edits: toPlainJson(edits.map(withoutTokens)) });
      return result;
    },
    post(message) {
      if (isObject(message) && message.type === "status")
        steps.push({ kind: "status", status: toPlainJson(message.status) });
      connection.post(message);
    },
  };
}

function watch(transaction: Transaction, edits: Edit[]): Transaction {
  const note = (edit: Edit): void => void ((edit.table === "session" || edit.table === "outbox") && edits.push(edit));
  return {
    ...transaction,
    put: (table, key, value) => (note({ table, key, value }), transaction.put(table, key, value)),
    delete: (table, key) => (note({ table, key }), transaction.delete(table, key)),
    clear(table) {
      // Account data alone is cleared by a first sync, which is replayed anyway.
      if (table !== "accountData") edits.push({ table });
      if (table === "rooms") edits.push({ table: "accountData" });
      transaction.clear(table);
    },
  };
}

async function snapshot(transaction: Transaction): Promise<Edit[]> {
  const edits: Edit[] = [{ table: "session", key: SINGLETON_KEY }];
  for (const table of ["session", "outbox", ...CACHE_TABLES] as const) {
    for (const key of await transaction.keys(table))
      edits.push({ table, key, value: await transaction.get(table, key) });
  }
  return edits;
}

export function withoutTokens(edit: Edit): Edit {
  if (edit.table !== "session" || edit.value === undefined) return edit;
  if (!isRecord("session", edit.value)) return { ...edit, value: undefined };
  const { homeserver, userId, deviceId } = edit.value.session;
  return { ...edit, value: { ...edit.value, session: { homeserver, userId, deviceId, accessToken: "left-out" } } };
}

const MAP = "matrix-stores.map";

export function toPlainJson<T>(value: T): T {
  return JSON.parse(
    JSON.stringify(value, (_key, item: unknown) => (item instanceof Map ? { [MAP]: [...item] } : item)),
  ) as T;
}

export function fromJson(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value), (_key, item: unknown) =>
    isObject(item) && Array.isArray(item[MAP]) ? new Map(item[MAP] as [unknown, unknown][]) : item,
  );
}
