import type { Observable } from "rxjs";
import type { Credentials } from "./auth/credentials.js";
import type { Client } from "./client.js";
import type { ClientEncryption } from "./encryption.js";
import type { StoreContext } from "./stores/context.js";
import type { News } from "./stores/news.js";
import type { RoomList } from "./stores/room-list.js";
import { once } from "./stores/store.js";
import type { Typing } from "./stores/typing.js";

/** A client's insides, which free functions reach through the client or one of its rooms. */
export interface Runtime extends StoreContext {
  /** For a function that was given only a room. */
  readonly client: () => Client;
  readonly credentials: Credentials;
  readonly roomList: RoomList;
  readonly typing: Typing;
  /** In every tab, after the stores show the commit that brought it. */
  readonly news$: Observable<News>;
  /** Set once, just after the rest. */
  encryption?: ClientEncryption;
  readonly fetch: typeof fetch | undefined;
  /** What free functions keep for this client. */
  readonly kept: Map<string, unknown>;
}

/** Registered, so that it also works across two copies of the package. */
export const RUNTIME = Symbol.for("matrix-stores.runtime");

export function runtimeOf(handle: object): Runtime {
  const runtime = (handle as { [RUNTIME]?: Runtime } | undefined)?.[RUNTIME];
  if (!runtime) throw new TypeError("Expected a client from createClient(), or a room from client.room().");
  return runtime;
}

/** A room has a runtime too, but none of the client's own members. */
export function checkClient(client: Client): void {
  runtimeOf(client);
  if (!("request" in client)) throw new TypeError("Expected a client from createClient(), but this is a room.");
}

/** Gives the same thing for the same client and `key` each time, so that a store keeps its identity across renders. */
export function keptFor<T>(handle: object, key: readonly unknown[], make: (runtime: Runtime) => T): T {
  const runtime = runtimeOf(handle);
  return once(runtime.kept, JSON.stringify(key), () => make(runtime));
}
