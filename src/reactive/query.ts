import { addressOf, type ChangeSet, type Reader } from "../storage/transaction.js";
import type { View } from "./database.js";
import { memoize } from "./memoize.js";

/** What a query has read, by its address. A list's address is its prefix, marked. */
type Held = Map<string, Promise<unknown>>;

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
  let held: Held = new Map();

  const run = async (source: Reader, changes: ChangeSet): Promise<() => void> => {
    const used: Held = new Map();
    const take = <V>(address: string, load: () => Promise<V>): Promise<V> =>
      memoize(used, address, () => (!touches(changes, address) && held.get(address)) || load()) as Promise<V>;
    const value = await select({
      get: (table, key) => take(addressOf(table, key), () => source.get(table, key)),
      list: (table, prefix) => take(LIST + addressOf(table, prefix), () => source.list(table, prefix)),
    });
    return () => {
      held = used;
      publish(value);
    };
  };

  return (source, changes) => {
    const isAffected =
      changes === "all" || isStale?.() || [...held.keys()].some((address) => touches(changes, address));
    return isAffected ? run(source, changes) : undefined;
  };
}

function touches(changes: ChangeSet, address: string): boolean {
  if (changes === "all") return true;
  return address.startsWith(LIST)
    ? [...changes].some((changed) => changed.startsWith(address.slice(1)))
    : changes.has(address);
}
