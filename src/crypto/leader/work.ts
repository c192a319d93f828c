import { isTransient } from "../../http/errors.js";
import type { RoomEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import type { Broadcast } from "../../sync/broadcast.js";
import { Backup } from "../backup/backup.js";
import { fetchWanted } from "../backup/missing-keys.js";
import { Decrypter } from "../decryption/decrypter.js";
import { CrossSigning } from "../identity/cross-signing.js";
import { isThisDeviceVerified, publishIdentities } from "../identity/trust.js";
import { isForApps, takeInbox } from "../machine/inbox.js";
import { createMutex, Job } from "../machine/job.js";
import type { Machine } from "../machine/machine.js";
import { OneTimeKeys } from "../machine/one-time-keys.js";
import { getRecord, listRecords, putRecord } from "../records.js";
import { releaseHolds } from "../sending/blocked-sends.js";
import { receiveKeyBundles } from "../sending/history-sharing.js";
import { isVerificationEvent, Verifier } from "../verification/verifier.js";

export interface WorkHost {
  announce(news: Broadcast): void;
  /** Which of these decrypted events came as news, and were held back. */
  takeHeld(roomId: string, events: readonly RoomEvent[]): RoomEvent[];
  /** Keeps the key store open until `work` is over. */
  using<T>(work: () => Promise<T>): Promise<T>;
}

/** How often an open verification is looked at, since nothing else tells of its timing out. */
const VERIFICATION_CHECK_MS = 30_000;
const BACKUP_CHECK_MS = 2000;
/** Sync does not tell of a backup that another client has deleted or replaced. */
const IDLE_CHECK_MS = 10 * 60_000;

/** All that goes on in the background with an open key store, as separate jobs, so that one that fails holds up no other. */
export class Work {
  readonly crossSigning: CrossSigning;
  readonly backup: Backup;
  readonly verifier: Verifier;
  /** Takes in what sync has stored. */
  readonly intake: Job;
  readonly decryption: Job;
  /** Brings devices, our identity and the backup up to date, and publishes the status. */
  readonly upkeep: Job;
  /** These follow each upkeep, and no command waits for them. */
  readonly #errands: readonly Job[];
  /** Sends what the library has waiting. The upkeep does too, but its lookups wait for device lists that are due. */
  readonly #sending: Job;
  /** Looks in the backup for the keys that events lack. */
  readonly #wanted: Job;
  readonly #oneTimeKeys: OneTimeKeys;
  /** Copies what the key store thinks of each user to where every tab can read it. */
  readonly #standing: Job;
  /** For changes to the identity and the backup, which take several steps. */
  readonly inTurn = createMutex();
  /** For verifications, whose events must not overtake the step that they answer. */
  readonly #verifying = createMutex();
  readonly #decrypter: Decrypter;
  readonly #changedUsers = new Set<string>();
  #hasOwnNews = false;
  readonly #host: WorkHost;

  constructor(
    readonly machine: Machine,
    host: WorkHost,
  ) {
    this.#host = host;
    const { signal, runtime } = machine;
    const job = (work: () => Promise<void>): Job => new Job(() => host.using(work), signal, runtime.report);
    this.intake = job(() => this.#takeIn());
    this.decryption = job(() => this.#decrypt());
    this.upkeep = job(() => this.#keepUp());
    this.#standing = job(() => this.#publishStanding());
    this.#sending = job(() => this.#sendWhatIsLeft());
    this.#oneTimeKeys = new OneTimeKeys(machine);
    this.#wanted = job(async () => this.upkeep.wakeAt(await fetchWanted(machine, this.backup)));
    const stocking: Job = job(async () => void ((await this.#oneTimeKeys.tend()) && stocking.wake()));
    this.#errands = [
      this.#sending,
      stocking,
      job(() => receiveKeyBundles(machine)),
      this.#wanted,
      job(() => this.#upload()),
    ];
    this.crossSigning = new CrossSigning(machine);
    this.backup = new Backup(machine, () => this.#retry((decrypter) => decrypter.retryUnreadable()));
    this.verifier = new Verifier(machine, (userId) => this.#afterVerifying(userId));
    this.#decrypter = new Decrypter(machine, (roomId, events) => {
      const fresh = host.takeHeld(roomId, events);
      if (fresh.length > 0) host.announce({ events: fresh.map((event) => ({ roomId, event })) });
      for (const event of fresh) this.hear(roomId, event);
    });

    machine.store.listener = {
      onSession: (roomId, sessionId) => {
        this.#retry((decrypter) => decrypter.retrySession(roomId, sessionId));
        this.upkeep.wake();
      },
      onUsers: (users) => this.noteChanged(users),
    };
    const { dirty } = machine;
    dirty.onStepEnd = (): void => this.decryption.wake();
    if (dirty.leftOver) {
      this.#decrypter.retryUnreadable();
      this.noteChanged(dirty.leftOver);
    }
  }

  /** Does all that can be done now. An errand that fails is reported and tried again by its own job. */
  async settle(): Promise<void> {
    this.backup.expire();
    await this.decryption.run();
    await this.upkeep.run();
    await Promise.allSettled(this.#errands.map((errand) => errand.run()));
    await this.decryption.run();
  }

  /** Tries every stored event, and again with what the backup has for those that lack a key. */
  async decryptAll(): Promise<void> {
    await this.decryption.run();
    const wanted = await this.machine.read((reader) => listRecords(reader, "wanted"));
    if (!wanted.some(({ tries }) => tries === 0)) return;
    await this.upkeep.run();
    await this.#wanted.run();
    await this.decryption.run();
  }

  close(): void {
    this.verifier.close();
    this.machine.store.close();
  }

  noteChanged(users: readonly string[]): void {
    for (const userId of users) this.#changedUsers.add(userId);
    this.#retry((decrypter) => users.forEach((userId) => decrypter.retrySender(userId)));
    this.upkeep.wake();
  }

  /** A new event in a room, in the clear. */
  hear(roomId: string, event: RoomEvent): void {
    if (!isVerificationEvent(event)) return;
    this.#host
      .using(() => this.verify(() => this.verifier.receive(roomId, event)))
      .catch((error: Error) => this.machine.signal.aborted || isTransient(error) || this.machine.runtime.report(error));
  }

  /** Takes one step in a verification, and shows where that leaves it. */
  verify<T>(step: () => Promise<T>): Promise<T> {
    return this.#verifying(async () => {
      try {
        return await step();
      } finally {
        // What could not be sent is tried again, and the step has been taken either way.
        await this.machine.flush().catch(() => undefined);
        this.upkeep.wake();
        await this.verifier.update();
      }
    });
  }

  #retry(what: (decrypter: Decrypter) => void): void {
    what(this.#decrypter);
    this.decryption.wake();
  }

  async #takeIn(): Promise<void> {
    const messages = await takeInbox(this.machine);
    if (!messages) return;
    this.#oneTimeKeys.noteSync();
    for (const { sender } of messages.filter(isVerificationEvent)) this.verifier.heardFrom(sender);
    this.#host.announce({ toDevice: messages.filter(isForApps) });
    await this.machine
      .track(messages.filter((message) => !isForApps(message)).map(({ sender }) => sender))
      .finally(() => [this.upkeep, this.#sending].forEach((job) => job.wake()));
  }

  async #decrypt(): Promise<void> {
    // Keys come first, or events would show as unreadable for a moment.
    await this.intake.run();
    await this.machine.dirty.catchUp(async () => {
      await this.#standing.run();
      await this.#decrypter.run();
    });
  }

  async #keepUp(): Promise<void> {
    const { machine, backup, crossSigning, verifier } = this;
    await machine.flush();
    await this.#verifying(() => verifier.update());
    if (verifier.isUnderWay) this.upkeep.wakeAt(Date.now() + VERIFICATION_CHECK_MS);
    await this.inTurn(async () => {
      await crossSigning.ensure();
      await backup.check([await isThisDeviceVerified(machine), await crossSigning.hasSecrets()]);
    });
    await this.#standing.run();
    await this.#publishStatus();
    await releaseHolds(machine);
    for (const errand of this.#errands) errand.wake();
    this.upkeep.wakeAt(Date.now() + IDLE_CHECK_MS);
  }

  #sendWhatIsLeft(): Promise<void> {
    const { machine } = this;
    return machine.exclusively(async () => {
      await machine.ensureSessions([]);
      const [failure] = await machine.flushNow();
      if (failure) throw failure;
    });
  }

  async #upload(): Promise<void> {
    await this.backup.upload().catch((error: unknown) => {
      // Not at once, or a server that keeps saying so would be asked without a pause.
      if (this.backup.isInDoubt) this.upkeep.wakeAt(Date.now() + BACKUP_CHECK_MS);
      throw error;
    });
  }

  async #publishStanding(): Promise<void> {
    const users = [...this.#changedUsers];
    if (users.length === 0) return;
    this.#changedUsers.clear();
    try {
      const changed = await publishIdentities(this.machine, users);
      const others = changed.filter((userId) => !users.includes(userId));
      if (others.length > 0) this.#retry((decrypter) => others.forEach((userId) => decrypter.retrySender(userId)));
      this.#hasOwnNews ||= users.includes(this.machine.me);
    } catch (error) {
      for (const userId of users) this.#changedUsers.add(userId);
      throw error;
    }
  }

  async #publishStatus(): Promise<void> {
    const { machine, crossSigning } = this;
    // Another device may have published an identity since we last looked.
    if (this.#hasOwnNews && crossSigning.isPublished === false) await this.inTurn(() => crossSigning.fetchOwn());
    this.#hasOwnNews = false;
    const hasIdentity = crossSigning.isPublished ?? false;
    const status = {
      hasIdentity,
      isVerified: hasIdentity && (await isThisDeviceVerified(machine)),
      hasSecrets: hasIdentity && (await crossSigning.hasSecrets()),
      backup: this.backup.state,
    };
    if (!isEqual(status, await machine.read((reader) => getRecord(reader, "status")))) {
      await machine.write((writer) => putRecord(writer, "status", status));
    }
  }

  async #afterVerifying(userId: string): Promise<void> {
    const { machine } = this;
    if (userId === machine.me) await machine.olm.requestMissingSecretsIfNeeded();
    await machine.flush();
    await machine.queryKeys([userId]);
    this.noteChanged([userId]);
    await this.#standing.run();
  }
}
