import type { Observable } from "rxjs";
import type { Credentials } from "../auth/credentials.js";
import type { Network } from "../http/network.js";
import type { StoreContext } from "../stores/context.js";
import type { RoomList } from "../stores/room-list.js";
import type { Typing } from "../stores/typing.js";
import type { Broadcast } from "../sync/broadcast.js";
import type { Runner } from "../tabs/runner.js";
import type { ClientEncryption, Encryption } from "./encryption.js";
import type { Client } from "./handles.js";

/** A client's internals, which free functions reach through the client or one of its rooms. */
export interface Runtime extends StoreContext {
  /** Lets a function that was given only a room reach its client. */
  readonly client: () => Client;
  readonly credentials: Credentials;
  /** Its signal aborts at the next `stop()`. */
  readonly requests: { readonly signal: AbortSignal };
  readonly roomList: RoomList;
  readonly typing: Typing;
  /** Emits in every tab, after the stores show the commit of the same sync response. */
  readonly broadcasts$: Observable<Broadcast>;
  /** Assigned once, after the rest, because attaching encryption needs the runtime. */
  encryption?: ClientEncryption;
  /** The app's own, if it gave one, for uploads to wrap. Requests go through `network`. */
  readonly fetch: typeof fetch | undefined;
  readonly network: Network;
  readonly cacheBudget: number;
  readonly runner: () => Runner;
  /** The cache behind `memoizeFor`. The devtools find a client's stores here. */
  readonly memos: Map<string, unknown>;
}

/** A registered symbol, so that `runtimeOf` also works across two copies of the package. */
export const RUNTIME = Symbol.for("matrix-stores.runtime");

export function runtimeOf(handle: object): Runtime {
  const runtime = (handle as { [RUNTIME]?: Runtime } | undefined)?.[RUNTIME];
  if (!runtime) throw new TypeError("Expected a client from createClient(), or a room from client.room().");
  return runtime;
}

/** Throws unless it is given a client. `runtimeOf` alone would accept a room too. */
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
  /** Sends a command to the leading tab, which may be this one, and resolves with its answer. */
  ask(question: unknown, signal?: AbortSignal): Promise<unknown>;
  /** Like `ask`, but it does not make a stopped client run. */
  askIfRunning(question: unknown, signal: AbortSignal): Promise<unknown>;
}

export function attachEncryption(encryption: Encryption, host: EncryptionHost): ClientEncryption {
  return (encryption.attach as (host: EncryptionHost) => ClientEncryption)(host);
}
