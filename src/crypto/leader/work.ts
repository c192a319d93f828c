import { isTransient } from "../../http/errors.js";
import { pause } from "../../http/waiting.js";
import type { RoomEvent } from "../../protocol/events.js";
import { isEqual } from "../../protocol/json.js";
import type { News } from "../../stores/news.js";
import { deleteRecord, getRecord, putRecord } from "../records.js";
import { Backup } from "./backup.js";
import { CrossSigning } from "./cross-signing.js";
import { Decrypter } from "./decrypter.js";
import { releaseHolds } from "./encrypt.js";
import { receiveKeyBundles } from "./history-sharing.js";
import { isThisDeviceVerified, publishIdentities } from "./identities.js";
import { isForApps, takeInbox } from "./inbox.js";
import { createMutex, Job } from "./job.js";
import type { Machine } from "./machine.js";
import { isVerificationEvent, Verifier } from "./verifier.js";

export interface WorkHost {
  announce(news: News): void;
  /** Which of these decrypted events came as news, and were held back. */
  takeHeld(roomId: string, events: readonly RoomEvent[]): RoomEvent[];
  /** Keeps the key store open until `work` is over. */
  using<T>(work: () => Promise<T>): Promise<T>;
}

/** All that goes on in the background with an open key store. Decrypting is a job of its own, so no request holds it up. */
export class Work {
  readonly crossSigning: CrossSigning;
  readonly backup: Backup;
  readonly verifier: Verifier;
  /** Takes in what sync has stored. */
  readonly intake: Job;
  readonly decryption: Job;
  /** Talks to the server, and publishes the status. */
  readonly upkeep: Job;
  /** For changes to the identity and the backup, which take several steps. */
  readonly inTurn = createMutex();
  /** For verifications, whose events must not overtake the step that they answer. */
  readonly verifying = createMutex();
  private readonly decrypter: Decrypter;
  private readonly taken = new Set<string>();
  private readonly changedUsers = new Set<string>();
  private lookingAgainAt = Infinity;

  constructor(
    readonly machine: Machine,
    private readonly host: WorkHost,
  ) {
    const { signal, runtime } = machine;
    const job = (work: () => Promise<void>): Job => new Job(() => host.using(work), signal, runtime.report);
    this.intake = job(() => this.takeIn());
    this.decryption = job(() => this.decrypt());
    this.upkeep = job(() => this.keepUp());
    this.crossSigning = new CrossSigning(machine);
    this.backup = new Backup(machine, () => this.retry((decrypter) => decrypter.retryUnreadable()));
    this.verifier = new Verifier(machine, (userId) => this.afterVerifying(userId));
    this.decrypter = new Decrypter(machine, (roomId, events) => {
      const fresh = host.takeHeld(roomId, events);
      if (fresh.length > 0) host.announce({ events: fresh.map((event) => ({ roomId, event })) });
      for (const event of fresh) this.hear(roomId, event);
    });

    machine.store.listener = {
      onSession: (roomId, sessionId) => {
        this.retry((decrypter) => decrypter.retrySession(roomId, sessionId));
        this.upkeep.wake();
      },
      onUsers: (users) => this.noteChanged(users),
    };
  }

  noteChanged(users: readonly string[]): void {
    for (const userId of users) this.changedUsers.add(userId);
    this.retry((decrypter) => users.forEach((userId) => decrypter.retrySender(userId)));
    this.upkeep.wake();
  }

  /** A new event in a room, in the clear. */
  hear(roomId: string, event: RoomEvent): void {
    if (!isVerificationEvent(event)) return;
    this.host
      .using(() => this.verify(() => this.verifier.receive(roomId, event)))
      .catch((error: Error) => this.machine.signal.aborted || isTransient(error) || this.machine.runtime.report(error));
  }

  /** Takes one step in a verification, and shows where that leaves it. */
  verify<T>(step: () => Promise<T>): Promise<T> {
    return this.verifying(async () => {
      try {
        return await step();
      } finally {
        await this.machine.flush();
        await this.verifier.update();
      }
    });
  }

  private retry(what: (decrypter: Decrypter) => void): void {
    what(this.decrypter);
    this.decryption.wake();
  }

  private async takeIn(): Promise<void> {
    const { ids, wasInterrupted, messages } = await takeInbox(this.machine, this.taken);
    if (ids.length === 0) return;
    if (wasInterrupted) this.decrypter.retryUnreadable();
    for (const id of ids) this.taken.add(id);
    for (const { sender } of messages.filter(isVerificationEvent)) this.verifier.heardFrom(sender);
    await this.machine.track(messages.filter((message) => !isForApps(message)).map(({ sender }) => sender));
    this.host.announce({ toDevice: messages.filter(isForApps) });
    this.decryption.wake();
    this.upkeep.wake();
  }

  private async decrypt(): Promise<void> {
    // Keys come first, or events would show as unreadable for a moment.
    await this.intake.run();
    const ids = [...this.taken];
    await this.decrypter.run();
    if (ids.length > 0) await this.machine.write((writer) => ids.forEach((id) => deleteRecord(writer, "inbox", id)));
    for (const id of ids) this.taken.delete(id);
  }

  private async keepUp(): Promise<void> {
    const { machine, backup, crossSigning } = this;
    await machine.exclusively(async () => {
      // Answering another device's request for secrets may need a session with it first.
      await machine.send(await machine.olm.getMissingSessions([]));
      await machine.flushNow();
    });
    await this.verifying(() => this.verifier.update());
    await this.inTurn(async () => {
      await crossSigning.ensure();
      await backup.check([await isThisDeviceVerified(machine), await crossSigning.hasSecrets()]);
    });
    await this.publish();
    await receiveKeyBundles(machine);
    this.lookAgainAt(await backup.fetchWanted());
    await backup.upload();
  }

  async publish(): Promise<void> {
    const { machine, crossSigning } = this;
    const users = [...this.changedUsers];
    this.changedUsers.clear();
    await publishIdentities(machine, users).catch((error: unknown) => {
      for (const userId of users) this.changedUsers.add(userId);
      throw error;
    });
    // Another device may have published an identity since we last looked.
    if (users.includes(machine.me) && crossSigning.isPublished === false)
      await this.inTurn(() => crossSigning.fetchOwn());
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
    await releaseHolds(machine);
  }

  private lookAgainAt(time: number | undefined): void {
    if (time === undefined || time >= this.lookingAgainAt) return;
    this.lookingAgainAt = time;
    void pause(time - Date.now() + 1, this.machine.signal).then(() => {
      this.lookingAgainAt = Infinity;
      this.upkeep.wake();
    });
  }

  private async afterVerifying(userId: string): Promise<void> {
    const { machine } = this;
    if (userId === machine.me) await machine.olm.requestMissingSecretsIfNeeded();
    await machine.flush();
    await machine.queryKeys([userId]);
    await publishIdentities(machine, [userId]);
    this.noteChanged([userId]);
  }
}
