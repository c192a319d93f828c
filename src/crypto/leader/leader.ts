import type { EncryptionHost } from "../../client/runtime.js";
import { ConnectionError, isTransient, recordError, toError } from "../../http/errors.js";
import { abortable, backoff, pause } from "../../http/waiting.js";
import type { Ciphertext } from "../../outbox/encrypter.js";
import { sealedContent, type RoomEvent } from "../../protocol/events.js";
import { arrayAt, stringAt } from "../../protocol/json.js";
import { query } from "../../reactive/query.js";
import { SINGLETON_KEY, type Account, type OutboxEntry } from "../../storage/records.js";
import { fetchMembers } from "../../stores/members.js";
import type { Broadcast } from "../../sync/broadcast.js";
import type { EncryptionLeader } from "../../tabs/encryption.js";
import { openMachine } from "../machine/open.js";
import type { EncryptionOptions } from "../options.js";
import { listRecords, putRecord } from "../records.js";
import { encryptEntry } from "../sending/encrypt.js";
import { isVerificationEvent } from "../verification/verifier.js";
import { Commands } from "./commands.js";
import { RoomCommands } from "./room-commands.js";
import { Work, type WorkHost } from "./work.js";

/** How many new events are remembered while they wait for their keys. */
const MOST_HELD = 5000;

/** Owns the key store for one term: opens it, keeps the work going, and closes it when nothing uses it any more. */
export class Leader implements EncryptionLeader, WorkHost {
  readonly running: Promise<void>;
  #opening: Promise<Work> | undefined;
  #work: Work | undefined;
  readonly #busy = new Set<Promise<unknown>>();
  readonly #held = new Set<string>();
  readonly #host: EncryptionHost;
  readonly #options: EncryptionOptions;
  readonly #account: Account;
  readonly #signal: AbortSignal;

  constructor(
    host: EncryptionHost,
    options: EncryptionOptions,
    account: Account,
    readonly announce: (news: Broadcast) => void,
    signal: AbortSignal,
  ) {
    this.#host = host;
    this.#options = options;
    this.#account = account;
    this.#signal = signal;
    this.running = this.#run();
  }

  intercept(news: Broadcast): Broadcast {
    const events = news.events?.filter(({ roomId, event }) => {
      if (sealedContent(event)) this.#held.add(roomId + event.event_id);
      else if (isVerificationEvent(event))
        void this.#open().then(
          (work) => work.hear(roomId, event),
          () => undefined,
        );
      return !sealedContent(event);
    });
    for (const oldest of this.#held) if (this.#held.size <= MOST_HELD || !this.#held.delete(oldest)) break;
    return { ...news, events, toDevice: [] };
  }

  takeHeld(roomId: string, events: readonly RoomEvent[]): RoomEvent[] {
    return events.filter((event) => this.#held.delete(roomId + event.event_id));
  }

  async encrypt(entry: OutboxEntry): Promise<Ciphertext | undefined> {
    // A key store that will not open says nothing of the message, which stays in line.
    const work = await this.#open().catch((cause: unknown) => {
      throw new ConnectionError(toError(cause).message, "network", { cause });
    });
    return this.using(async () => {
      await fetchMembers(this.#host.runtime, entry.roomId, this.#signal);
      if (work.crossSigning.isPublished === undefined) await work.upkeep.run();
      // Who has left, and which devices are new, must be known before a key is shared.
      await work.intake.run();
      return encryptEntry(work.machine, entry);
    });
  }

  async settle(): Promise<void> {
    await (await this.#open()).settle();
  }

  async answer(question: unknown): Promise<unknown> {
    const work = await this.#open();
    const name = stringAt(question, "command") ?? "";
    const commands = [new Commands(work), new RoomCommands(work)].find((some) => name in some);
    const command = (Reflect.get(commands ?? {}, name) as (...given: unknown[]) => Promise<unknown>).bind(commands);
    return this.using(() => command(...arrayAt(question, "arguments")));
  }

  async using<T>(work: () => Promise<T>): Promise<T> {
    this.#signal.throwIfAborted();
    const running = work();
    this.#busy.add(running);
    return running.finally(() => this.#busy.delete(running));
  }

  async #run(): Promise<void> {
    const signal = this.#signal;
    const host = this.#host;
    let shown: string | undefined;
    for (let failures = 1; !this.#work && !signal.aborted; failures++) {
      await this.#open().catch(async (error: unknown) => {
        const { message } = toError(error);
        if (message !== shown && !signal.aborted && !isTransient(error)) {
          shown = message;
          await this.#showFailure(toError(error));
        }
        await pause(backoff(failures, error), signal);
      });
    }
    const work = this.#work;
    const wake = (isWaiting: boolean, job: "decryption" | "upkeep"): void => void (isWaiting && work?.[job].wake());
    const views = [
      query(
        async (reader) =>
          (await listRecords(reader, "inbox")).length + (await reader.list("undecrypted", "")).length > 0,
        (isWaiting) => wake(isWaiting, "decryption"),
      ),
      query(
        (reader) =>
          Promise.all([
            listRecords(reader, "wanted"),
            reader.get("accountData", "m.key_backup"),
            reader.get("accountData", "m.megolm_backup.v1"),
          ]),
        () => wake(true, "upkeep"),
      ),
    ];
    const stops = signal.aborted ? [] : views.map((view) => host.runtime.database.watch(view));
    await pause(Infinity, signal);
    for (const stop of stops) stop();
    await Promise.allSettled([this.#opening, ...this.#busy]);
    this.#work?.close();
  }

  #open(): Promise<Work> {
    this.#opening ??= openMachine(this.#host, this.#options, this.#account, this.#signal).then(
      (machine) => (this.#work = new Work(machine, this)),
      (error: unknown) => {
        this.#opening = undefined;
        throw error;
      },
    );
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
