import { addressOf, type Changes, type Reader } from "../storage/ledger.js";
import type { View } from "./database.js";

type Held = Map<string, Promise<unknown>>;

/**
 * A view that runs `select` again whenever a record that it read has changed, or `isStale` says so.
 * Records that did not change are served from memory, with their identity.
 */
export function query<T>(
  select: (reader: Reader) => Promise<T>,
  publish: (value: T) => void,
  isStale?: () => boolean,
): View {
  let records: Held = new Map();
  let lists: Held = new Map();

  const run = async (source: Reader, changes: Changes): Promise<() => void> => {
    const used = { records: new Map() as Held, lists: new Map() as Held };
    const take = <V>(from: Held | undefined, into: Held, address: string, load: () => Promise<V>): Promise<V> => {
      const value = into.get(address) ?? from?.get(address) ?? load();
      into.set(address, value);
      return value as Promise<V>;
    };
    const value = await select({
      get(table, key) {
        const address = addressOf(table, key);
        const kept = changes === "all" || changes.has(address) ? undefined : records;
        return take(kept, used.records, address, () => source.get(table, key));
      },
      list(table, prefix) {
        const address = addressOf(table, prefix);
        return take(touches(changes, address) ? undefined : lists, used.lists, address, () =>
          source.list(table, prefix),
        );
      },
    });
    return () => {
      ({ records, lists } = used);
      publish(value);
    };
  };

  return (source, changes) => {
    const affected =
      changes === "all" ||
      isStale?.() ||
      [...changes].some((address) => records.has(address)) ||
      [...lists.keys()].some((prefix) => touches(changes, prefix));
    return affected ? run(source, changes) : undefined;
  };
}

function touches(changes: Changes, prefix: string): boolean {
  return changes === "all" || [...changes].some((address) => address.startsWith(prefix));
}
