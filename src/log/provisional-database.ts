import type { Database, StoredDatabase, View } from "../reactive/database.js";
import { memoize } from "../protocol/memoize.js";
import { SINGLETON_KEY, type Records, type SummaryRecord } from "../storage/records.js";
import type { Connection, Table } from "../storage/storage.js";
import { addressOf, type Reader, type Writer } from "../storage/transaction.js";

/** Records by address, where `undefined` hides the stored one. */
type Shadows = ReadonlyMap<string, unknown>;

/** The records that lie over the stored ones, by room ID. Account data is under `ACCOUNT`. */
interface Layer {
  /** The sign-in that they belong to. */
  readonly login?: string;
  readonly rooms: ReadonlyMap<string, Shadows>;
}

export const ACCOUNT = "accountData";

const EMPTY: Layer = { rooms: new Map() };
const ROOM_TABLES: readonly Table[] = ["summaries", "rooms", "state", "receipts", "chunks", "undecrypted"];

/**
 * The stored records, with provisional rooms laid over them in this tab's memory. A write to such a room stays in
 * memory, and any other goes to storage. So the same reducers and stores serve both kinds of room.
 */
export class ProvisionalDatabase implements Database {
  readonly connection: Connection;
  #layer = EMPTY;
  /** By transaction, what it has changed in the layer. That takes effect when the transaction commits. */
  readonly #drafts = new WeakMap<Reader, LayerTransaction>();

  constructor(readonly stored: StoredDatabase) {
    this.connection = stored.connection;
    stored.watch((reader) => {
      const draft = this.#drafts.get(reader);
      return draft && Promise.resolve(() => void (this.#layer = draft.layer));
    });
  }

  get roomIds(): string[] {
    return [...this.#layer.rooms.keys()];
  }

  readonly refresh: Database["refresh"] = () => this.stored.refresh();
  readonly keepOpen: Database["keepOpen"] = (open) => this.stored.keepOpen(open);
  readonly read: Database["read"] = (work) => this.stored.read((reader) => work(this.#over(reader)));
  readonly write: Database["write"] = (work, mode) => this.stored.write((writer) => work(this.#over(writer)), mode);

  /** A transaction that may add rooms to the layer and drop them, and must store nothing. */
  change<T>(work: (layer: LayerTransaction) => Promise<T> | T): Promise<T> {
    return this.stored.read(async (reader) => work(this.#draftOf(reader)));
  }

  watch(view: View): () => void {
    return this.stored.watch((reader, changes) => {
      const changed = this.#drafts.get(reader)?.changed;
      return view(this.#over(reader), changes === "all" || !changed ? changes : new Set([...changes, ...changed]));
    });
  }

  #over<T extends Reader>(transaction: T): T | LayerTransaction {
    return this.#drafts.get(transaction) ?? (this.#layer.rooms.size > 0 ? this.#draftOf(transaction) : transaction);
  }

  #draftOf(transaction: Reader): LayerTransaction {
    const draft = new LayerTransaction(transaction as Writer, this.#layer);
    this.#drafts.set(transaction, draft);
    return draft;
  }
}

export class LayerTransaction implements Writer {
  readonly changed = new Set<string>();
  readonly layer: { login?: string; readonly rooms: Map<string, Shadows> };

  constructor(
    readonly stored: Writer,
    { login, rooms }: Layer,
  ) {
    this.layer = { login, rooms: new Map(rooms) };
  }

  /** From now on, writes to this room stay in memory. What they have not replaced is still read from storage. */
  add(roomId: string, login: string): void {
    if (this.layer.login !== login) this.dropAllBut([]);
    this.layer.login = login;
    memoize(this.layer.rooms, roomId, () => new Map());
  }

  has(roomId: string): boolean {
    return this.layer.rooms.has(roomId);
  }

  dropAllBut(kept: readonly string[]): void {
    for (const [roomId, shadows] of this.layer.rooms) {
      if (kept.includes(roomId)) continue;
      for (const address of shadows.keys()) this.changed.add(address);
      this.layer.rooms.delete(roomId);
    }
  }

  async get<T extends Table>(table: T, key: string): Promise<Records[T] | undefined> {
    const shadows = this.layer.rooms.get(ownerOf(table, key));
    if (!shadows || !(await this.#isCurrent())) return this.stored.get(table, key);
    const address = addressOf(table, key);
    if (!shadows.has(address)) return (await this.stored.get(table, key)) ?? (standIn(table) as Records[T]);
    const value = shadows.get(address) as Records[T];
    if (table !== "summaries" || !value) return value;
    // Sync may since have stored that the room is encrypted, and that is never undone.
    const isEncrypted = (await this.stored.get("summaries", key))?.encryption === "on";
    return isEncrypted ? Object.assign({}, value, { encryption: "on" }) : value;
  }

  /** Of the tables that the layer covers, only the summaries are ever listed. */
  async list<T extends Table>(table: T, prefix: string): Promise<readonly Records[T][]> {
    const stored = await this.stored.list(table, prefix);
    if (table !== "summaries" || !(await this.#isCurrent())) return stored;
    const { rooms } = this.layer;
    const ids = [...rooms.keys()].filter((id) => id !== ACCOUNT);
    const provisional = await Promise.all(ids.map((id) => this.get("summaries", id)));
    const rest = (stored as readonly SummaryRecord[]).filter(({ id }) => !rooms.has(id));
    return [...rest, ...provisional.filter(Boolean)] as Records[T][];
  }

  put<T extends Table>(table: T, key: string, value: Records[T]): void {
    if (!this.#shadow(table, key, value)) this.stored.put(table, key, value);
  }

  delete(table: Table, key: string): void {
    if (!this.#shadow(table, key, undefined)) this.stored.delete(table, key);
  }

  readonly clear: Writer["clear"] = (tables) => this.stored.clear(tables);
  readonly nextId: Writer["nextId"] = () => this.stored.nextId();

  get lastId(): number {
    return this.stored.lastId;
  }

  get cacheBytes(): number {
    return this.stored.cacheBytes;
  }

  set cacheBytes(bytes: number) {
    this.stored.cacheBytes = bytes;
  }

  #shadow(table: Table, key: string, value: unknown): boolean {
    const [owner, address] = [ownerOf(table, key), addressOf(table, key)];
    const shadows = this.layer.rooms.get(owner);
    if (!shadows) return false;
    this.layer.rooms.set(owner, new Map(shadows).set(address, value));
    this.changed.add(address);
    return true;
  }

  async #isCurrent(): Promise<boolean> {
    return (await this.stored.get("session", SINGLETON_KEY))?.login === this.layer.login;
  }
}

/** The room that a record is part of. Any other record goes by its table's name, which no room has for its ID. */
function ownerOf(table: Table, key: string): string {
  return ROOM_TABLES.includes(table) ? key.replace(/\0.*/, "") : table;
}

/** Sync can delete a chunk or a page that a provisional room still points at. That is no damage, and it reads as empty. */
function standIn(table: Table): unknown {
  if (table === "chunks") return { events: [], senders: [] };
  return table === "state" || table === "receipts" ? new Map() : undefined;
}
