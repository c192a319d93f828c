import type { EncryptionHost } from "../../client/runtime.js";
import { ConnectionError, isTransient, recordError, toError } from "../../http/errors.js";
import { abortable, backoff, pause } from "../../http/waiting.js";
import type { Ciphertext } from "../../outbox/encrypter.js";
import { encryptedContent, type RoomEvent } from "../../protocol/events.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import { query } from "../../reactive/query.js";
import { SINGLETON_KEY, type Account, type OutboxEntry } from "../../storage/records.js";
import { fetchMembers } from "../../stores/members.js";
import type { Broadcast } from "../../sync/broadcast.js";
import type { EncryptionLeader } from "../../tabs/encryption.js";
import { WATCH, WatchedRooms } from "../decryption/watched-rooms.js";
import type { EncryptionOptions } from "../options.js";
import { listRecords, putRecord } from "../records.js";
import { isVerificationEvent } from "../verification/events.js";
import type * as Library from "./library.js";
import type { CryptoServices, ServicesHost } from "./services.js";

export type LoadLibrary = () => Promise<typeof Library>;

/** How many encrypted events are remembered, to be announced on `events$` once they are decrypted. */
const MAX_DEFERRED_EVENTS = 5000;

/** Owns the key store while this tab leads: opens it, runs the background tasks, and closes it once it is idle. */
export class Leader implements EncryptionLeader, ServicesHost {
  readonly running: Promise<void>;
  readonly watchedRooms = new WatchedRooms();
  #opening: Promise<CryptoServices> | undefined;
  #services: CryptoServices | undefined;
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #deferred = new Set<string>();
  readonly #host: EncryptionHost;
  readonly #options: EncryptionOptions;
  readonly #loadLibrary: LoadLibrary;
  readonly #account: Account;
  readonly #signal: AbortSignal;

  constructor(
    host: EncryptionHost,
    options: EncryptionOptions,
    loadLibrary: LoadLibrary,
    account: Account,
    readonly announce: (broadcast: Broadcast) => void,
    signal: AbortSignal,
  ) {
    this.#host = host;
    this.#options = options;
    this.#loadLibrary = loadLibrary;
    this.#account = account;
    this.#signal = signal;
    this.running = this.#run();
  }

  intercept(broadcast: Broadcast): Broadcast {
    const events = broadcast.events?.filter(({ roomId, event }) => {
      if (encryptedContent(event)) this.#deferred.add(roomId + event.event_id);
      else if (isVerificationEvent(event))
        void this.#open().then(
          (services) => services.receiveRoomEvent(roomId, event),
          () => undefined,
        );
      return !encryptedContent(event);
    });
    for (const oldest of this.#deferred)
      if (this.#deferred.size <= MAX_DEFERRED_EVENTS || !this.#deferred.delete(oldest)) break;
    return { ...broadcast, events, toDevice: [] };
  }

  takeDeferred(roomId: string, events: readonly RoomEvent[]): RoomEvent[] {
    return events.filter((event) => this.#deferred.delete(roomId + event.event_id));
  }

  async encrypt(entry: OutboxEntry): Promise<Ciphertext | undefined> {
    // A key store that will not open is not the message's fault, so this is a transient error and the message stays
    // queued.
    const services = await this.#open().catch((cause: unknown) => {
      throw new ConnectionError(toError(cause).message, "network", { cause });
    });
    return this.keepOpenDuring(async () => {
      await fetchMembers(this.#host.runtime, entry.roomId, this.#signal);
      if (services.crossSigning.isPublished === undefined) await services.refreshTask.run();
      // Who has left, and which devices are new, must be known before a key is shared.
      await services.inboxTask.run();
      return (await this.#loadLibrary()).encryptEntry(services.machine, entry);
    });
  }

  async settle(): Promise<void> {
    await (await this.#open()).settle();
  }

  async answer(question: unknown): Promise<unknown> {
    const name = stringAt(question, "command") ?? "";
    // This does not wait for the key store, so that it is known before the first event is decrypted.
    if (name === WATCH) return this.watchedRooms.hold(question, this.#signal);
    const services = await this.#open();
    const { Commands, RoomCommands } = await this.#loadLibrary();
    const commands = [new Commands(services), new RoomCommands(services)].find((some) => name in some);
    const command = (Reflect.get(commands ?? {}, name) as (...given: unknown[]) => Promise<unknown>).bind(commands);
    return this.keepOpenDuring(async () => {
      const answer = await command(...arrayAt(question, "arguments"));
      await services.machine.store.commit();
      return answer;
    });
  }

  async keepOpenDuring<T>(work: () => Promise<T>): Promise<T> {
    this.#signal.throwIfAborted();
    const running = work();
    this.#inFlight.add(running);
    return running.finally(() => this.#inFlight.delete(running));
  }

  async #run(): Promise<void> {
    const signal = this.#signal;
    const host = this.#host;
    let shown: string | undefined;
    for (let failures = 1; !this.#services && !signal.aborted; failures++) {
      await this.#open().catch(async (error: unknown) => {
        const { message } = toError(error);
        if (message !== shown && !signal.aborted && !isTransient(error)) {
          shown = message;
          await this.#showFailure(toError(error));
        }
        await pause(backoff(failures, error), signal);
      });
    }
    const services = this.#services;
    const queries = [
      query(
        (reader) => Promise.all([listRecords(reader, "inbox"), reader.list("undecrypted", "")]),
        ([inbox, roomIds]) => services?.onWaiting(inbox.length > 0, roomIds),
      ),
      query(
        (reader) =>
          Promise.all([
            listRecords(reader, "wanted"),
            reader.get("accountData", "m.key_backup"),
            reader.get("accountData", "m.megolm_backup.v1"),
          ]),
        () => services?.refreshTask.schedule(),
      ),
    ];
    const stops = signal.aborted ? [] : queries.map((watched) => host.runtime.database.watch(watched));
    await pause(Infinity, signal);
    for (const stop of stops) stop();
    await Promise.allSettled([this.#opening, ...this.#inFlight]);
    await this.#services?.close();
  }

  #open(): Promise<CryptoServices> {
    this.#opening ??= abortable(this.#loadLibrary(), this.#signal)
      .then(async ({ openMachine, CryptoServices }) => {
        const machine = await openMachine(this.#host, this.#options, this.#account, this.#signal);
        return (this.#services = new CryptoServices(machine, this));
      })
      .catch((error: unknown) => {
        this.#opening = undefined;
        throw error;
      });
    return abortable(this.#opening, this.#signal);
  }

  async #showFailure(error: Error): Promise<void> {
    const { database, report } = this.#host.runtime;
    report(error);
    await database
      .write(async (writer) => {
        if ((await writer.get("session", SINGLETON_KEY))?.login === this.#account.login)
          putRecord(writer, "failure", recordError(error));
      })
      .catch(report);
  }
}
