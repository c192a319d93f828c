import { isTransient } from "../../http/errors.js";
import { UNREADABLE } from "../../log/chunk-index.js";
import type { RoomEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import type { Broadcast } from "../../sync/broadcast.js";
import { Backup } from "../backup/backup.js";
import { fetchMissingKeys } from "../backup/missing-keys.js";
import { Decrypter } from "../decryption/decrypter.js";
import { DecryptionQueue } from "../decryption/queue.js";
import type { WatchedRooms } from "../decryption/watched-rooms.js";
import { CrossSigning } from "../identity/cross-signing.js";
import { isThisDeviceVerified, publishIdentities } from "../identity/identity-trust.js";
import { BackgroundTask, createMutex } from "../olm-machine/background-task.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { OneTimeKeys } from "../olm-machine/one-time-keys.js";
import { isForApps, processInbox } from "../olm-machine/process-inbox.js";
import { getRecord, listRecords, putRecord } from "../records.js";
import { unblockSends } from "../sending/blocked-sends.js";
import { receiveKeyBundles } from "../sending/history-sharing.js";
import { isVerificationEvent } from "../verification/events.js";
import { Verifier } from "../verification/verifier.js";

export interface ServicesHost {
  readonly watchedRooms: WatchedRooms;
  announce(broadcast: Broadcast): void;
  /** Picks the decrypted events whose announcement on `events$` was deferred, and forgets them. */
  takeDeferred(roomId: string, events: readonly RoomEvent[]): RoomEvent[];
  /** Keeps the key store open until `work` is over. */
  keepOpenDuring<T>(work: () => Promise<T>): Promise<T>;
}

/** How often an open verification is polled, since the library does not report a timeout. */
const VERIFICATION_CHECK_MS = 30_000;
const BACKUP_CHECK_MS = 2000;
/** How often an idle client refreshes. Sync does not report a backup that another client has deleted or replaced. */
const IDLE_CHECK_MS = 10 * 60_000;

/**
 * The services that use an open key store, and the background tasks that drive them. The tasks are separate, so that
 * one that fails blocks no other.
 */
export class CryptoServices {
  readonly crossSigning: CrossSigning;
  readonly backup: Backup;
  readonly verifier: Verifier;
  /** Passes the to-device messages and device list changes that sync has stored to the library. */
  readonly inboxTask: BackgroundTask;
  readonly decryptionTask: BackgroundTask;
  /** Brings devices, our identity and the backup up to date, and publishes the status. */
  readonly refreshTask: BackgroundTask;
  /** These run after each refresh, and no command waits for them. */
  readonly #followUpTasks: readonly BackgroundTask[];
  /**
   * Sends the library's outgoing requests. A refresh does too, but it can be stuck in a lookup that waits for those
   * very device lists.
   */
  readonly #outgoingRequestsTask: BackgroundTask;
  /** Looks in the backup for the keys that events lack. */
  readonly #missingKeysTask: BackgroundTask;
  readonly #oneTimeKeys: OneTimeKeys;
  /** Copies each changed user's identity state to where every tab can read it. */
  readonly #identitiesTask: BackgroundTask;
  /** Serializes changes to the identity and the backup, which take several steps. */
  readonly withIdentityLock = createMutex();
  /** Serializes verification steps, so that an incoming event cannot overtake the step that it answers. */
  readonly #withVerificationLock = createMutex();
  readonly #queue: DecryptionQueue;
  readonly #decrypter: Decrypter;
  readonly #changedUsers = new Set<string>();
  #hasOwnUserChanged = false;
  readonly #host: ServicesHost;

  constructor(
    readonly machine: CryptoMachine,
    host: ServicesHost,
  ) {
    this.#host = host;
    const { signal, runtime } = machine;
    const task = (work: () => Promise<void>): BackgroundTask =>
      new BackgroundTask(() => host.keepOpenDuring(work), signal, runtime.report);
    this.inboxTask = task(() => this.#processInbox());
    this.decryptionTask = task(() => this.#decrypt());
    this.refreshTask = task(() => this.#refresh());
    this.#identitiesTask = task(() => this.#publishIdentities());
    this.#outgoingRequestsTask = task(() => this.#sendOutgoingRequests());
    this.#oneTimeKeys = new OneTimeKeys(machine);
    this.#missingKeysTask = task(async () => this.refreshTask.scheduleAt(await fetchMissingKeys(machine, this.backup)));
    const oneTimeKeysTask: BackgroundTask = task(
      async () => void ((await this.#oneTimeKeys.replenish()) && oneTimeKeysTask.schedule()),
    );
    this.#followUpTasks = [
      this.#outgoingRequestsTask,
      oneTimeKeysTask,
      task(() => receiveKeyBundles(machine)),
      this.#missingKeysTask,
      task(() => this.#uploadToBackup()),
    ];
    this.crossSigning = new CrossSigning(machine);
    this.backup = new Backup(machine, () => this.#retryEverywhere([UNREADABLE]));
    this.verifier = new Verifier(machine, (userId) => this.#afterVerifying(userId));
    this.#queue = new DecryptionQueue(() => host.watchedRooms.list());
    this.#decrypter = new Decrypter(machine, this.#queue, {
      takeInKeys: () => this.inboxTask.run().then(() => this.#identitiesTask.run()),
      onDecrypted: (roomId, events) => {
        const fresh = host.takeDeferred(roomId, events);
        if (fresh.length > 0) host.announce({ events: fresh.map((event) => ({ roomId, event })) });
        for (const event of fresh) this.receiveRoomEvent(roomId, event);
      },
    });

    machine.store.listener = {
      onSession: (roomId, sessionId) => {
        this.#queue.add(roomId, [sessionId]);
        this.decryptionTask.schedule();
        this.refreshTask.schedule();
      },
      onUsers: (users) => this.onUsersChanged(users),
    };
    const { dirty } = machine;
    dirty.onStepEnd = (): void => this.decryptionTask.schedule();
    if (dirty.unfinished) {
      this.#queue.addEverywhere([UNREADABLE]);
      this.onUsersChanged(dirty.unfinished);
    }
  }

  /** Runs every task once. A follow-up task that fails reports its own error and retries by itself. */
  async settle(): Promise<void> {
    this.backup.expire();
    await this.decryptionTask.run();
    await this.refreshTask.run();
    await Promise.allSettled(this.#followUpTasks.map((followUp) => followUp.run()));
    await this.decryptionTask.run();
  }

  /** Tries to decrypt every pending event, then again with keys from the backup. */
  async decryptAll(): Promise<void> {
    await this.decryptionTask.run();
    const missing = await this.machine.read((reader) => listRecords(reader, "wanted"));
    if (!missing.some(({ tries }) => tries === 0)) return;
    await this.refreshTask.run();
    await this.#missingKeysTask.run();
    await this.decryptionTask.run();
  }

  close(): Promise<void> {
    this.verifier.close();
    return this.machine.store.close();
  }

  /** Takes what is stored for us, at each change: whether the inbox has records, and the rooms with pending events. */
  onWaiting(hasInbox: boolean, roomIds: readonly string[]): void {
    this.#queue.setWaiting(roomIds);
    // A watched room's key must not wait for a backlog. If this fails, the run that follows tries again and reports it.
    if (hasInbox && this.#decrypter.isRunning) this.inboxTask.run().catch(() => undefined);
    if (hasInbox || roomIds.length > 0) this.decryptionTask.schedule();
  }

  onUsersChanged(users: readonly string[]): void {
    for (const userId of users) this.#changedUsers.add(userId);
    this.#retryEverywhere(users);
    this.refreshTask.schedule();
  }

  /** Takes a new room event, unencrypted or decrypted, in case it is part of a verification. */
  receiveRoomEvent(roomId: string, event: RoomEvent): void {
    if (!isVerificationEvent(event)) return;
    this.#host
      .keepOpenDuring(() => this.runVerificationStep(() => this.verifier.receive(roomId, event)))
      .catch((error: Error) => this.machine.signal.aborted || isTransient(error) || this.machine.runtime.report(error));
  }

  /** Runs one step of a verification, sends its messages, and stores the new state. */
  runVerificationStep<T>(step: () => Promise<T>): Promise<T> {
    return this.#withVerificationLock(async () => {
      try {
        return await step();
      } finally {
        // A request that fails here is retried by the refresh, and the step has been taken either way.
        await this.machine.flush().catch(() => undefined);
        this.refreshTask.schedule();
        await this.verifier.update();
      }
    });
  }

  #retryEverywhere(terms: readonly string[]): void {
    this.#queue.addEverywhere(terms);
    this.decryptionTask.schedule();
  }

  async #processInbox(): Promise<void> {
    const messages = await processInbox(this.machine);
    if (!messages) return;
    this.#oneTimeKeys.onSync();
    for (const { sender } of messages.filter(isVerificationEvent)) this.verifier.addPartner(sender);
    this.#host.announce({ toDevice: messages.filter(isForApps) });
    await this.machine
      .track(messages.filter((message) => !isForApps(message)).map(({ sender }) => sender))
      .finally(() => [this.refreshTask, this.#outgoingRequestsTask].forEach((task) => task.schedule()));
  }

  async #decrypt(): Promise<void> {
    // Keys come first, or events would show as unreadable for a moment.
    await this.inboxTask.run();
    await this.machine.dirty.catchUp(async () => {
      await this.#identitiesTask.run();
      await this.#decrypter.run();
    });
  }

  async #refresh(): Promise<void> {
    const { machine, backup, crossSigning, verifier } = this;
    await machine.flush();
    await this.#withVerificationLock(() => verifier.update());
    if (verifier.isUnderWay) this.refreshTask.scheduleAt(Date.now() + VERIFICATION_CHECK_MS);
    await this.withIdentityLock(async () => {
      await crossSigning.ensure();
      await backup.check([await isThisDeviceVerified(machine), await crossSigning.hasSecrets()]);
    });
    await this.#identitiesTask.run();
    await this.#publishStatus();
    await unblockSends(machine);
    for (const followUp of this.#followUpTasks) followUp.schedule();
    this.refreshTask.scheduleAt(Date.now() + IDLE_CHECK_MS);
  }

  #sendOutgoingRequests(): Promise<void> {
    const { machine } = this;
    return machine.exclusively(async () => {
      await machine.ensureSessions([]);
      const [failure] = await machine.flushNow();
      if (failure) throw failure;
    });
  }

  async #uploadToBackup(): Promise<void> {
    await this.backup.upload().catch((error: unknown) => {
      // The refresh is delayed, or a server that keeps refusing the backup's version would be asked in a tight loop.
      if (this.backup.needsCheck) this.refreshTask.scheduleAt(Date.now() + BACKUP_CHECK_MS);
      throw error;
    });
  }

  async #publishIdentities(): Promise<void> {
    const users = [...this.#changedUsers];
    if (users.length === 0) return;
    this.#changedUsers.clear();
    try {
      const changed = await publishIdentities(this.machine, users);
      const others = changed.filter((userId) => !users.includes(userId));
      if (others.length > 0) this.#retryEverywhere(others);
      this.#hasOwnUserChanged ||= users.includes(this.machine.me);
    } catch (error) {
      for (const userId of users) this.#changedUsers.add(userId);
      throw error;
    }
  }

  async #publishStatus(): Promise<void> {
    const { machine, crossSigning } = this;
    // Another device may have published an identity since we last looked.
    if (this.#hasOwnUserChanged && crossSigning.isPublished === false)
      await this.withIdentityLock(() => crossSigning.fetchOwn());
    this.#hasOwnUserChanged = false;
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
    this.onUsersChanged([userId]);
    await this.#identitiesTask.run();
  }
}
