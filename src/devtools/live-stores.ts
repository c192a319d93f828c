import type { Subscription } from "rxjs";
import { memoizedIn } from "../client/memoize.js";
import type { Runtime } from "../client/runtime.js";
import { isObject } from "../protocol/json.js";
import { loadState$, type LoadState } from "../reactive/load-state.js";
import { internalsOf, type Store } from "../reactive/store.js";
import type { Secrets } from "./secrets.js";

export interface StoreSnapshot {
  /** Unique, and not for showing: it can hold an attachment's key. */
  readonly id: string;
  readonly name: string;
  readonly subscribers: number;
  readonly state: LoadState<unknown>;
}

/** Finds a client's stores that have subscribers, and watches them without keeping any loaded. */
export class LiveStores {
  readonly #watched = new Map<Store<unknown>, { readonly name: string; readonly subscription: Subscription }>();
  readonly #runtime: Runtime;
  readonly #secrets: Secrets;
  readonly #onChange: () => void;

  constructor(runtime: Runtime, secrets: Secrets, onChange: () => void) {
    this.#runtime = runtime;
    this.#secrets = secrets;
    this.#onChange = onChange;
  }

  snapshot(): StoreSnapshot[] {
    const live = new Map<Store<unknown>, StoreSnapshot>();
    for (const [key, field, store] of storesOf(this.#runtime)) {
      const { progress, subscribers: all = 0 } = internalsOf(store) ?? {};
      // A store with nothing to load has no `changes$`, so we are one of its subscribers.
      const subscribers = all - Number(!progress && this.#watched.has(store));
      if (subscribers === 0 || live.has(store)) continue;
      const watched = this.#watched.get(store) ?? {
        name: this.#nameOf(key, field),
        subscription: (progress?.changes$ ?? store).subscribe(this.#onChange),
      };
      this.#watched.set(store, watched);
      live.set(store, { id: key + field, name: watched.name, subscribers, state: loadState$(store).get() });
    }
    this.release((store) => !live.has(store));
    return [...live.values()];
  }

  release(isDone: (store: Store<unknown>) => boolean = () => true): void {
    for (const [store, { subscription }] of this.#watched) {
      if (!isDone(store)) continue;
      subscription.unsubscribe();
      this.#watched.delete(store);
    }
  }

  /** Such as `timeline.items$ !abc:example.org`. */
  #nameOf(key: string, field: string): string {
    const [subject, ...given] = this.#secrets.json(JSON.parse(key, parseNested) as unknown[]);
    const words = given.map((one) => (typeof one === "string" ? one : JSON.stringify(one)));
    const name = field.endsWith("$") ? `${String(subject)}.${field}` : String(subject);
    return [name, ...words.filter((word) => !/^(null|[[\]{},])*$/.test(word))].join(" ");
  }
}

function* storesOf(runtime: Runtime): Iterable<[key: string, field: string, store: Store<unknown>]> {
  const client: [string, unknown] = ['["client"]', runtime.client()];
  for (const [key, value] of [client, ...memoizedIn(runtime)]) {
    if (isStore(value)) yield [key, "", value];
    else if (isObject(value))
      for (const [field, part] of Object.entries(value)) if (isStore(part)) yield [key, field, part];
  }
}

function isStore(value: unknown): value is Store<unknown> {
  return isObject(value) && internalsOf(value) !== undefined;
}

/** A key can hold JSON in a string, where the names of secret fields would not be seen. */
function parseNested(_name: string, value: unknown): unknown {
  try {
    return typeof value === "string" && /^[[{]/.test(value) ? JSON.parse(value, parseNested) : value;
  } catch {
    return value;
  }
}
