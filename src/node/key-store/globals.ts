import * as fake from "fake-indexeddb";
import { STAND_IN } from "../../storage/default-storage.js";
import { StorageError } from "../../storage/storage.js";

// The crypto library finds IndexedDB among the globals. It reads `indexedDB` only while it opens a database, and these
// classes at any time.
const CLASSES = [
  "IDBCursor",
  "IDBCursorWithValue",
  "IDBDatabase",
  "IDBKeyRange",
  "IDBOpenDBRequest",
  "IDBRequest",
] as const;

/** The private IndexedDBs that are being opened, by how their databases' names begin. */
const lent = new Map<string, Pick<IDBFactory, "open" | "deleteDatabase">>();
let restore: (() => void) | undefined;

/** An empty IndexedDB in memory, of the classes that the library will check its objects against. */
export function createFactory(): IDBFactory {
  for (const name of CLASSES)
    if (!(name in globalThis))
      Object.defineProperty(globalThis, name, { value: fake[name], writable: true, configurable: true });
  if (IDBRequest === fake.IDBRequest) {
    if (IDBKeyRange !== fake.IDBKeyRange) acceptGlobalRanges();
    return new fake.IDBFactory();
  }
  try {
    // The app has another copy of fake-indexeddb.
    return new IDBFactory();
  } catch (cause) {
    throw new Error(
      "diskStorage cannot store keys while the global IndexedDB classes are of a library other than fake-indexeddb.",
      { cause },
    );
  }
}

/** `fake-indexeddb` takes a range of another class for no range at all, and would give one user the devices of all. */
function acceptGlobalRanges(): void {
  const prototypes = [fake.IDBKeyRange.prototype, IDBKeyRange.prototype];
  const value = (range: object): boolean => prototypes.some((one) => Object.prototype.isPrototypeOf.call(one, range));
  Object.defineProperty(fake.IDBKeyRange, Symbol.hasInstance, { value, configurable: true });
}

/** Returns a function that throws once the classes have been replaced. The library would then misread its store. */
export function pinClasses(): () => void {
  const pinned = CLASSES.map((name) => [name, globalThis[name]] as const);
  return () => {
    const changed = pinned.find(([name, given]) => globalThis[name] !== given);
    if (!changed) return;
    const message = `The global ${changed[0]} was replaced while encryption was running. Set up the app's own IndexedDB before the client starts.`;
    throw new StorageError(message, "failed");
  };
}

/**
 * Until `work` ends, the global `indexedDB` passes names that begin with `prefix` to `factory`, and all else to the
 * app's own. Then it is put back as it was.
 */
export async function lend<T>(prefix: string, factory: IDBFactory, work: () => Promise<T>): Promise<T> {
  restore ??= installRouter();
  lent.set(prefix, factory);
  try {
    return await work();
  } finally {
    lent.delete(prefix);
    if (lent.size === 0) restore = void restore?.();
  }
}

function installRouter(): () => void {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, "indexedDB");
  const own = (globalThis as Partial<typeof globalThis>).indexedDB;
  const factoryFor = (name: string): Pick<IDBFactory, "open" | "deleteDatabase"> => {
    const factory = [...lent].find(([prefix]) => String(name).startsWith(prefix))?.[1] ?? own;
    if (!factory) throw new ReferenceError("indexedDB is not defined");
    return factory;
  };
  const router: Partial<IDBFactory> = {
    ...(own && { cmp: (a, b) => own.cmp(a, b), databases: () => own.databases() }),
    open: (name, version) => factoryFor(name).open(name, version),
    deleteDatabase: (name) => factoryFor(name).deleteDatabase(name),
  };
  Object.defineProperty(globalThis, "indexedDB", { value: router, writable: true, configurable: true });
  if (!own) Object.assign(globalThis, { [STAND_IN]: true });
  return () => {
    Reflect.deleteProperty(globalThis, STAND_IN);
    // The app has set one meanwhile.
    if (globalThis.indexedDB !== router) return;
    if (descriptor) Object.defineProperty(globalThis, "indexedDB", descriptor);
    else Reflect.deleteProperty(globalThis, "indexedDB");
  };
}
