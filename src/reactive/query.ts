import { addressOf, type ChangeSet, type Reader } from "../storage/transaction.js";
import type { View } from "./database.js";
import { memoize } from "../protocol/memoize.js";

/** The records that a query has read, by address. A list is cached under `LIST` followed by its prefix. */
type ReadCache = Map<string, Promise<unknown>>;

const LIST = "*";

/**
 * A view that runs `select` again whenever a record that it read has changed, or `isStale` says so.
 * Records that did not change are served from memory, with their identity.
 */
export function query<T>(
  select: (reader: Reader) => Promise<T>,
  publish: (value: T) => void,
  isStale?: () => boolean,
): View {
  let cache: ReadCache = new Map();

  const run = async (source: Reader, changes: ChangeSet): Promise<() => void> => {
    const used: ReadCache = new Map();
    const read = <V>(address: string, load: () => Promise<V>): Promise<V> =>
      memoize(used, address, () => (!touches(changes, address) && cache.get(address)) || load()) as Promise<V>;
    const value = await select({
      get: (table, key) => read(addressOf(table, key), () => source.get(table, key)),
      list: (table, prefix) => read(LIST + addressOf(table, prefix), () => source.list(table, prefix)),
    });
    return () => {
      cache = used;
      publish(value);
    };
  };

  return (source, changes) => {
    const isAffected =
      changes === "all" || isStale?.() || [...cache.keys()].some((address) => touches(changes, address));
    return isAffected ? run(source, changes) : undefined;
  };
}

function touches(changes: ChangeSet, address: string): boolean {
  if (changes === "all") return true;
  return address.startsWith(LIST)
    ? [...changes].some((changed) => changed.startsWith(address.slice(1)))
    : changes.has(address);
}
