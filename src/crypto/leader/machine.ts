import {
  KeysBackupRequest,
  KeysClaimRequest,
  KeysQueryRequest,
  KeysUploadRequest,
  RoomMessageRequest,
  ToDeviceRequest,
  UserId,
  type OlmMachine,
  type OutgoingRequest,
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
import type { SendOptions } from "../../http/send.js";
import type { Call } from "../../protocol/call.js";
import type { Runtime } from "../../runtime.js";
import type { Reader, Writer } from "../../storage/ledger.js";
import { ONLY, type Account } from "../../storage/records.js";
import type { KeyStore } from "../key-store.js";
import { createMutex } from "./job.js";

/** The library asks again for a query that went stale in flight, so a few rounds can be needed. */
const MOST_ROUNDS = 10;

/** The open key store, for one term of leadership: the library's state machine, and its way to the server and the disk. */
export class Machine {
  /** The library wants only one claim, one key share and one round of outgoing requests in flight. */
  readonly exclusively = createMutex();
  private readonly tracked = new Set<string>();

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
  write<T>(work: (writer: Writer) => Promise<T> | T): Promise<T> {
    return this.runtime.database.write(async (writer) => {
      const account = await writer.get("session", ONLY);
      this.signal.throwIfAborted();
      if (account?.login !== this.account.login) throw new DOMException("The session has ended.", "AbortError");
      return work(writer);
    });
  }

  /** Sends one of the library's requests, and gives it the answer. */
  async send(request: OutgoingRequest | undefined | null): Promise<unknown> {
    if (!request) return undefined;
    const answer = await this.request(callFor(request));
    if (request.id !== undefined) await this.olm.markRequestAsSent(request.id, request.type, JSON.stringify(answer));
    return answer;
  }

  /** Sends all that the library has waiting: keys to publish, device lists to fetch, messages to devices. */
  flush(): Promise<void> {
    return this.exclusively(() => this.flushNow());
  }

  /** `flush`, for a caller that is already exclusive. One request that fails does not hold up the others. */
  async flushNow(): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const requests = await this.olm.outgoingRequests();
      if (requests.length === 0) return;
      const failures: unknown[] = [];
      for (const request of requests) await this.send(request).catch((error: unknown) => failures.push(error));
      if (failures.length > 0) throw failures[0];
    }
  }

  /** Starts following these users' devices. The next flush fetches them. Resolves with whether any is new. */
  async track(users: Iterable<string>): Promise<boolean> {
    const fresh = [...users].filter((userId) => !this.tracked.has(userId));
    if (fresh.length > 0) await this.olm.updateTrackedUsers(userIds(fresh));
    for (const userId of fresh) this.tracked.add(userId);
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
