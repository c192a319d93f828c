import * as z from "zod/mini";
import { SignedOutError } from "../../auth/errors.js";
import { memoize } from "../../protocol/memoize.js";
import type { Database } from "../../reactive/database.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import { StorageError } from "../../storage/storage.js";
import type { Reader, StoredReader, Writer } from "../../storage/transaction.js";
import { pinClasses } from "./globals.js";
import { readChanged, restore, row, schema, settled, type Row, type Schema, type Snapshot } from "./snapshot.js";
import { addChanges, after, trackChanges, type Changes } from "./track-changes.js";

// These keys of the `encryption` table are part of the stored format. That table is cleared when the device changes.
const SCHEMAS = "key-databases/";
const rowsOf = (name: string, store?: string): string => `key-rows/${name}\0${store === undefined ? "" : `${store}\0`}`;
const keyOf = (name: string, { store, key }: Row): string => rowsOf(name, store) + JSON.stringify(key);

interface Mirrored {
  /** Our own, once the library has opened and upgraded the database. */
  connection?: IDBDatabase;
  /** The one that is stored. An upgrade can change anything, so after one all is written. */
  version?: number;
  changes: Changes;
}

/** Copies the databases of an IndexedDB in memory from the account's records, and back what changes in them. */
export class Mirror {
  /** By their names without the prefix. */
  readonly #mirrored = new Map<string, Mirrored>();
  #flushing = Promise.resolve();
  #nextFlush: Promise<void> | undefined;
  readonly #checkClasses = pinClasses();
  readonly #database: Database;
  readonly #login: string;
  readonly #factory: IDBFactory;
  readonly #prefix: string;

  constructor(database: Database, login: string, factory: IDBFactory, prefix: string) {
    this.#database = database;
    this.#login = login;
    this.#factory = factory;
    this.#prefix = prefix;
  }

  /** Before the library opens its databases. */
  async load(): Promise<void> {
    for (const described of await this.#database.stored.read(readSchemas)) {
      const { name, version } = described;
      const rows = await this.#database.read((reader) => readRows(reader, rowsOf(name)));
      await restore(this.#factory, this.#prefix + name, described, rows);
      this.#of(this.#prefix + name).version = version;
    }
    after(this.#factory, "open", (request, name) =>
      request.addEventListener("success", () =>
        trackChanges(request.result, (changes) => addChanges(this.#of(name).changes, changes)),
      ),
    );
  }

  /** After it has. */
  async start(): Promise<void> {
    for (const { name = "" } of await this.#factory.databases())
      this.#of(name).connection = await settled(this.#factory.open(name));
  }

  /** Stores all that has changed, in one transaction. Calls that overlap share the next one. */
  flush(): Promise<void> {
    const run = (): Promise<void> => ((this.#nextFlush = undefined), this.#flush());
    return (this.#nextFlush ??= this.#flushing = this.#flushing.then(run, run));
  }

  #of(fullName: string): Mirrored {
    return memoize(this.#mirrored, fullName.slice(this.#prefix.length), (): Mirrored => ({ changes: new Map() }));
  }

  async #flush(): Promise<void> {
    const snapshots: [name: string, Mirrored, Snapshot][] = [];
    try {
      for (const [name, mirrored] of this.#mirrored) {
        const { connection, version, changes } = mirrored;
        const isUpgraded = connection?.version !== version;
        if (!connection || (!isUpgraded && changes.size === 0)) continue;
        const take = (stores: string[]): Changes => {
          const taken = mirrored.changes;
          mirrored.changes = new Map();
          return isUpgraded ? new Map(stores.map((store) => [store, "all"])) : taken;
        };
        snapshots.push([name, mirrored, await readChanged(connection, take)]);
      }
      this.#checkClasses();
      if (snapshots.length === 0) return;
      await this.#database.write(async (writer) => {
        // After a sign-out, keys must not come back.
        if ((await writer.get("session", SINGLETON_KEY))?.login !== this.#login) throw new SignedOutError();
        for (const [name, { version }, snapshot] of snapshots)
          await store(writer, name, snapshot, version !== snapshot.version);
      }, "durable");
      for (const [, mirrored, { version }] of snapshots) mirrored.version = version;
    } catch (error) {
      for (const [, mirrored, { changes }] of snapshots) addChanges(mirrored.changes, changes);
      throw error;
    }
  }
}

/** One that is damaged is not skipped, since the library would start anew, and its database's rows would be deleted. */
async function readSchemas(reader: StoredReader): Promise<Schema[]> {
  const keys = (await reader.keys("encryption")).filter((key) => key.startsWith(SCHEMAS));
  const { data } = z.array(schema).safeParse(await Promise.all(keys.map((key) => reader.get("encryption", key))));
  if (data) return data;
  throw new StorageError(
    "The stored encryption keys are damaged, and were left as they are. Sign out, and in again.",
    "damaged",
  );
}

async function readRows(reader: Reader, prefix: string): Promise<Row[]> {
  return (await reader.list("encryption", prefix)).filter((record) => z.validate(row, record));
}

async function store(
  writer: Writer,
  name: string,
  { version, stores, changes, rows }: Snapshot,
  isUpgraded: boolean,
): Promise<void> {
  if (isUpgraded) writer.put("encryption", SCHEMAS + name, { name, version, stores });
  const rewritten = [...changes].flatMap(([storeName, keys]) => (keys === "all" ? rowsOf(name, storeName) : []));
  for (const prefix of isUpgraded ? [rowsOf(name)] : rewritten)
    for (const old of await readRows(writer, prefix)) writer.delete("encryption", keyOf(name, old));
  for (const one of rows) {
    if (one.value === undefined) writer.delete("encryption", keyOf(name, one));
    else writer.put("encryption", keyOf(name, one), one);
  }
}
