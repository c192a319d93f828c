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
import { DirtyMarker } from "./dirty-marker.js";
import { createMutex } from "./job.js";
import type { KeyStore } from "./key-store.js";

/** The library asks again for a query that went stale in flight, so a few rounds can be needed. */
const MOST_ROUNDS = 10;

export const ONE_TIME_KEY = "signed_curve25519";

export interface SyncChanges {
  readonly toDevice?: readonly unknown[];
  readonly changed?: readonly string[];
  readonly left?: readonly string[];
  /** How many of our one-time keys the server has. The library makes as many as are lacking. */
  readonly oneTime?: number;
  readonly fallback?: readonly string[];
}

/** The open key store, for one term of leadership: the library's state machine, and its way to the server and the disk. */
export class Machine {
  /** The library wants only one claim, one key share and one round of outgoing requests in flight. */
  readonly exclusively = createMutex();
  readonly dirty = new DirtyMarker(this);
  /** Users whose identity needs no acknowledging. Only fetched keys can change that, so each fetch starts a new set. */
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

  request<T>(call: Call<T>, options?: SendOptions): Promise<T> {
    return this.runtime.request(call, { ...options, signal: this.signal });
  }

  read<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    return this.runtime.database.read(work);
  }

  /** Throws once the term or the session is over, so that nothing decrypted is written after a wipe. */
  async write<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    // The transaction is left to end well, since that is how this tab learns of a sign-out that it has not heard of.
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
    // Others build on these, so the private halves and ratchets behind them must survive a power cut.
    if (request instanceof ToDeviceRequest || request instanceof KeysUploadRequest) await this.store.flush();
    const answer = await this.request(callFor(request));
    if (id === undefined) return answer;
    const takeIn = (): Promise<unknown> => this.olm.markRequestAsSent(id, type, JSON.stringify(answer));
    if (request instanceof KeysQueryRequest) {
      await this.dirty.step(usersIn(answer), () => takeIn().finally(() => (this.unchanged = new Set())));
    } else await takeIn();
    return answer;
  }

  /**
   * Sends all that the library has waiting: keys to publish, device lists to fetch, messages to devices. Rejects if
   * device lists could not be fetched. Nothing else is a reason to stop, so other failures are what it resolves with.
   */
  flush(): Promise<Error[]> {
    return this.exclusively(() => this.flushNow());
  }

  /** `flush`, for a caller that is already exclusive. */
  async flushNow(): Promise<Error[]> {
    const failures: Error[] = [];
    // A server leaves out users whom it does not know, and the library would ask about them again at once.
    const leftOut = new Set<string>();
    for (let round = 0; round < MOST_ROUNDS; round++) {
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

  /** Opens Olm sessions with these users' devices, and with any that awaits an answer. For a caller that is exclusive. */
  async ensureSessions(users: readonly string[]): Promise<void> {
    const claim = await this.olm.getMissingSessions(userIds(users));
    if (!claim) return;
    await this.send(claim);
    // The library answers a waiting request for secrets only as it takes in a sync, and none may be coming.
    await this.receive({});
    await this.flushNow();
  }

  /** Gives the library what a sync would. With the method for plain `/sync`, a count that is left out would mean zero. */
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

/** The library consumes the IDs that it is given. One that it cannot parse can have no devices. */
export function userIds(users: Iterable<string>): UserId[] {
  return [...users].flatMap((userId) => {
    try {
      return new UserId(userId);
    } catch {
      return [];
    }
  });
}

/** A query and its answer name their users in the same way. */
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
