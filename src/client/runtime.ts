import type { Observable } from "rxjs";
import type { Credentials } from "../auth/credentials.js";
import type { StoreContext } from "../stores/context.js";
import type { RoomList } from "../stores/room-list.js";
import type { Typing } from "../stores/typing.js";
import type { Broadcast } from "../sync/broadcast.js";
import type { ClientEncryption, Encryption } from "./encryption.js";
import type { Client } from "./handles.js";

/** A client's insides, which free functions reach through the client or one of its rooms. */
export interface Runtime extends StoreContext {
  /** For a function that was given only a room. */
  readonly client: () => Client;
  readonly credentials: Credentials;
  readonly roomList: RoomList;
  readonly typing: Typing;
  /** In every tab, after the stores show the commit that brought it. */
  readonly broadcasts$: Observable<Broadcast>;
  /** Set once, just after the rest. */
  encryption?: ClientEncryption;
  readonly fetch: typeof fetch | undefined;
  /** What free functions keep for this client. */
  readonly memos: Map<string, unknown>;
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

/** What `matrix-stores/crypto` gets of a client. */
export interface EncryptionHost {
  readonly runtime: Runtime;
  /** The same for all clients that share their data in memory. */
  readonly storage: object;
  readonly name: string;
  /** Has the leading tab answer, be it this one or another. */
  ask(question: unknown, signal?: AbortSignal): Promise<unknown>;
}

export function attachEncryption(encryption: Encryption, host: EncryptionHost): ClientEncryption {
  return (encryption.attach as (host: EncryptionHost) => ClientEncryption)(host);
}
