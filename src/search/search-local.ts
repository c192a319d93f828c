import type { Client } from "../client/handles.js";
import { checkClient, runtimeOf } from "../client/runtime.js";
import { abortable, withAbort } from "../http/waiting.js";
import { checkRoomId } from "../protocol/identifier-grammar.js";
import { at, compact, stringAt } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { deepFreeze } from "../reactive/immutable.js";
import { AccountIndex } from "./account-index.js";
import type { LocalSearchResult } from "./results.js";
import { wordsOfQuery } from "./words.js";

export interface SearchIndexOptions {
  /** Default: every stored room. */
  readonly roomId?: string;
  /** Stops the wait. The index goes on opening, until `closeSearchIndex`. */
  readonly signal?: AbortSignal;
}

export interface LocalSearchOptions extends SearchIndexOptions {
  /** The most results to give, or `Infinity`. Default: 100. */
  readonly limit?: number;
  /** The last result of the page before. */
  readonly after?: LocalSearchResult;
}

const DEFAULT_LIMIT = 100;

const indexes = /* @__PURE__ */ new WeakMap<Client, AccountIndex>();
/** Closing must also reach the calls that are still waiting for the account, and so have no index yet. */
const closings = /* @__PURE__ */ new WeakMap<Client, AbortController>();

/**
 * The stored messages that have every word of `text`, newest first. It asks the server nothing. The first call opens the
 * index, and so takes longer.
 */
export async function searchLocal(
  client: Client,
  text: string,
  options: LocalSearchOptions = {},
): Promise<readonly LocalSearchResult[]> {
  const { roomId, limit = DEFAULT_LIMIT, after } = checkOptions(options);
  if (typeof text !== "string") throw new TypeError(`searchLocal needs a string to search for, not ${typeof text}.`);
  if (!(limit > 0 && (Number.isInteger(limit) || limit === Infinity)))
    throw new TypeError(`The limit must be a whole number above 0, or Infinity, but it is ${String(limit)}.`);
  if (after !== undefined && !(stringAt(after, "eventId") && Number.isFinite(at(after, "timestamp"))))
    throw new TypeError("after must be a result of an earlier search.");
  const words = wordsOfQuery(text);
  const found = await withIndex(client, options, async (index) =>
    words.length > 0 ? index.search({ words, roomId, limit, after }) : [],
  );
  return deepFreeze((found ?? []).map(compact));
}

/** Opens the index ahead of the first search, as when a search box gets the focus. */
export async function openSearchIndex(client: Client, options: SearchIndexOptions = {}): Promise<void> {
  await withIndex(client, checkOptions(options), (index) => index.open(options.roomId));
}

/** Frees the index's memory. A search that is under way rejects with an `AbortError`, and the next opens it again. */
export function closeSearchIndex(client: Client): void {
  checkClient(client);
  closings.get(client)?.abort();
  closings.delete(client);
  indexes.get(client)?.close();
}

/** A room ID in their place would otherwise mean every room. */
function checkOptions<T extends SearchIndexOptions>(options: T): T {
  if (typeof options !== "object" || options === null)
    throw new TypeError("The options must be an object, such as { roomId }.");
  return options;
}

/** Resolves with `undefined` when signed out, since nothing is stored then. */
async function withIndex<T>(
  client: Client,
  { roomId, signal }: SearchIndexOptions,
  work: (index: AccountIndex) => Promise<T>,
): Promise<T | undefined> {
  checkClient(client);
  if (roomId !== undefined) checkRoomId(roomId);
  signal?.throwIfAborted();
  const runtime = runtimeOf(client);
  const closing = memoize(closings, client, () => new AbortController()).signal;
  // This also tells the index what other tabs have stored, and closes it if they have changed the account.
  const account = await withAbort([signal, closing], (either) => abortable(runtime.credentials.load(), either.signal));
  closing.throwIfAborted();
  if (!account) return undefined;
  return abortable(
    work(memoize(indexes, client, () => new AccountIndex(runtime, () => indexes.delete(client)))),
    signal,
  );
}
