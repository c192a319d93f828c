import {
  DeviceLists,
  KeysBackupRequest,
  KeysClaimRequest,
  KeysQueryRequest,
  KeysUploadRequest,
  RoomMessageRequest,
  ToDeviceRequest,
  UserId,
  type OlmMachine,
  type OutgoingRequest,
  type ProcessedToDeviceEvent,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import {
  claimKeys,
  putRoomKeys,
  queryKeys,
  sendMessage,
  sendToDevice,
  uploadCrossSigningSignatures,
  uploadKeys,
} from "../../api/index.js";
import { SignedOutError } from "../../auth/errors.js";
import type { Runtime } from "../../client/runtime.js";
import { toError } from "../../http/errors.js";
import type { SendOptions } from "../../http/send.js";
import type { Call } from "../../protocol/call.js";
import { at, entriesAt, toJson } from "../../protocol/json.js";
import { SINGLETON_KEY, type Account } from "../../storage/records.js";
import type { Reader, Writer } from "../../storage/transaction.js";
import { createMutex } from "./background-task.js";
import { DirtyMarker } from "./dirty-marker.js";
import type { KeyStore } from "./key-store.js";

/** The library asks again for a query that went stale in flight, so a few rounds can be needed. */
const MAX_ROUNDS = 10;

export const ONE_TIME_KEY = "signed_curve25519";

export interface SyncChanges {
  readonly toDevice?: readonly unknown[];
  readonly changed?: readonly string[];
  readonly left?: readonly string[];
  /** How many of our one-time keys the server has. The library makes as many as are lacking. */
  readonly oneTime?: number;
  readonly fallback?: readonly string[];
}

/** The library's `OlmMachine`, connected to the homeserver and to our database. It lasts as long as this tab leads. */
export class CryptoMachine {
  /** The library wants only one claim, one key share and one round of outgoing requests in flight. */
  readonly exclusively = createMutex();
  readonly dirty = new DirtyMarker(this);
  /** A cache of users whose identity has not changed. Only a key query can change one, so each query resets it. */
  unchanged = new Set<string>();
  readonly #tracked = new Set<string>();

  constructor(
    readonly store: KeyStore,
    readonly runtime: Runtime,
    readonly account: Account,
    readonly signal: AbortSignal,
    /** Whether devices that their owner has not cross-signed get keys, and have their messages shown. */
    readonly allowsUnsigned: boolean,
  ) {}

  get olm(): OlmMachine {
    return this.store.olm;
  }

  get me(): string {
    return this.account.session.userId;
  }

  async request<T>(call: Call<T>, options?: SendOptions): Promise<T> {
    await this.store.commit();
    return this.runtime.request(call, { ...options, signal: this.signal });
  }

  read<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    return this.runtime.database.read(work);
  }

  /** Throws once this tab no longer leads or the session has ended, so no plaintext is written after a sign-out. */
  async write<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    await this.store.commit();
    // The transaction is allowed to commit, since that is how this tab finds out about a sign-out in another tab.
    const written = await this.runtime.database.write(async (writer) => {
      const isOver = (await writer.get("session", SINGLETON_KEY))?.login !== this.account.login || this.signal.aborted;
      return isOver ? undefined : { result: await work(writer) };
    });
    if (written) return written.result;
    this.signal.throwIfAborted();
    throw new SignedOutError();
  }

  /** Sends one of the library's requests, and gives it the answer. */
  async send(request: OutgoingRequest | undefined | null): Promise<unknown> {
    if (!request) return undefined;
    const { id, type } = request;
    // Other devices rely on what these requests carry, so the private keys and ratchets behind them must be on disk
    // first.
    if (request instanceof ToDeviceRequest || request instanceof KeysUploadRequest) await this.store.flush();
    const answer = await this.request(callFor(request));
    if (id === undefined) return answer;
    const markAsSent = (): Promise<unknown> => this.olm.markRequestAsSent(id, type, JSON.stringify(answer));
    if (request instanceof KeysQueryRequest) {
      await this.dirty.step(usersIn(answer), () => markAsSent().finally(() => (this.unchanged = new Set())));
    } else await markAsSent();
    return answer;
  }

  /**
   * Sends the library's outgoing requests: key uploads, key queries and to-device messages. Rejects if a key query
   * fails. Other failures need not stop the caller, so it resolves with them.
   */
  flush(): Promise<Error[]> {
    return this.exclusively(() => this.flushNow());
  }

  /** Like `flush`, for a caller that is already inside `exclusively`. */
  async flushNow(): Promise<Error[]> {
    const failures: Error[] = [];
    // A server leaves out users whom it does not know, and the library would ask about them again at once.
    const leftOut = new Set<string>();
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const requests = (await this.olm.outgoingRequests()).filter((request) =>
        request instanceof KeysQueryRequest
          ? usersAskedIn(request).some((userId) => !leftOut.has(userId))
          : failures.length === 0,
      );
      if (requests.length === 0) break;
      for (const request of requests) {
        const answer = await this.send(request).catch((error: unknown) => {
          if (request instanceof KeysQueryRequest || this.signal.aborted) throw error;
          failures.push(toError(error));
        });
        if (request instanceof KeysQueryRequest)
          for (const userId of usersAskedIn(request)) if (!at(answer, "device_keys", userId)) leftOut.add(userId);
      }
    }
    return failures;
  }

  /** Opens Olm sessions with these users' devices, and with any that awaits an answer. Call it inside `exclusively`. */
  async ensureSessions(users: readonly string[]): Promise<void> {
    const claim = await this.olm.getMissingSessions(userIds(users));
    if (!claim) return;
    await this.send(claim);
    // The library answers a waiting request for secrets only as it takes in a sync, and none may be coming.
    await this.receive({});
    await this.flushNow();
  }

  /**
   * Passes sync changes to the library. It uses the sliding sync method, since the one for `/sync` reads a missing key
   * count as zero.
   */
  receive({
    toDevice = [],
    changed = [],
    left = [],
    oneTime,
    fallback,
  }: SyncChanges): Promise<ProcessedToDeviceEvent[]> {
    return this.olm.receiveSyncChangesMsc4186(
      toJson(toDevice),
      new DeviceLists(userIds(new Set(changed)), userIds(new Set(left))),
      new Map(oneTime === undefined ? [] : [[ONE_TIME_KEY, oneTime]]),
      fallback && new Set(fallback),
    );
  }

  /** Starts following these users' devices. The next flush fetches them. Resolves with whether any is new. */
  async track(users: Iterable<string>): Promise<boolean> {
    const fresh = [...users].filter((userId) => !this.#tracked.has(userId));
    if (fresh.length > 0) await this.olm.updateTrackedUsers(userIds(fresh));
    for (const userId of fresh) this.#tracked.add(userId);
    return fresh.length > 0;
  }

  /** Fetches these users' devices now, whatever we know of them. Resolves with the server's answer. */
  async queryKeys(users: readonly string[]): Promise<unknown> {
    await this.track(users);
    return this.exclusively(() => this.send(this.olm.queryKeysForUsers(userIds(users))));
  }
}

/**
 * Makes new `UserId`s, since the library frees those that it is given. An ID that it cannot parse has no devices, and
 * is left out.
 */
export function userIds(users: Iterable<string>): UserId[] {
  return [...users].flatMap((userId) => {
    try {
      return new UserId(userId);
    } catch {
      return [];
    }
  });
}

/** The users in a `/keys/query` request or response, which both list them under `device_keys`. */
function usersIn(body: unknown): string[] {
  return entriesAt(body, "device_keys").map(([userId]) => userId);
}

function usersAskedIn(query: KeysQueryRequest): string[] {
  return usersIn(JSON.parse(query.body));
}

function callFor(request: OutgoingRequest): Call<unknown> {
  const body = JSON.parse(request.body) as never;
  if (request instanceof KeysUploadRequest) return uploadKeys({ body });
  if (request instanceof KeysQueryRequest) return queryKeys({ body });
  if (request instanceof KeysClaimRequest) return claimKeys({ body });
  if (request instanceof KeysBackupRequest) return putRoomKeys({ version: request.version, body });
  if (request instanceof ToDeviceRequest)
    return sendToDevice({ eventType: request.event_type, txnId: request.txn_id, body });
  if (request instanceof RoomMessageRequest) {
    return sendMessage({ roomId: request.room_id, eventType: request.event_type, txnId: request.txn_id, body });
  }
  return uploadCrossSigningSignatures({ body });
}
