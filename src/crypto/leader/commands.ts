import { arrayAt } from "../../protocol/json.js";
import { publicKeyOf } from "../backup/backup.js";
import { acknowledge } from "../identity/identity-trust.js";
import type { KeyImport, VerificationOptions } from "../options.js";
import { deleteRecord, putRecord } from "../records.js";
import type { Keys } from "../secrets.js";
import type { CryptoServices } from "./services.js";

/** The account's cross-signing and backup keys, as far as this device has them. */
export interface AccountKeys {
  /** The public keys of the account's current identity and backup. */
  readonly publicKeys: Keys;
  /** The private keys that this device has. */
  readonly secrets: Keys;
  /** Whether one of the user's devices made the backup, and this device lacks its private key. */
  readonly isLocked: boolean;
}

const IMPORT_BATCH_SIZE = 500;

/**
 * The commands that any tab can send to the leader, which owns the key store. Method names, arguments and results
 * travel between tabs, so they are plain data and must not be renamed.
 */
export class Commands {
  readonly #services: CryptoServices;

  constructor(services: CryptoServices) {
    this.#services = services;
  }

  refresh(): Promise<void> {
    return this.#services.refreshTask.run();
  }

  /** Asks the server, since another device may have just made an identity. */
  hasIdentity(): Promise<boolean> {
    return this.#change(() => this.#services.crossSigning.fetchOwn());
  }

  beginIdentity(): Promise<object> {
    return this.#change(() => this.#services.crossSigning.begin(), false);
  }

  finishIdentity(): Promise<void> {
    return this.#change(() => this.#services.crossSigning.finish());
  }

  /** Asks the server first, since another device may have replaced the identity or the backup. */
  exportSecrets(wantsBackup: boolean): Promise<AccountKeys> {
    return this.#change(async () => {
      await this.#services.crossSigning.fetchOwn();
      await this.#services.backup.load([], wantsBackup);
      return this.#accountKeys();
    });
  }

  /**
   * Resolves with the keys that this device has afterwards (`held`), and the public half of the given backup key, even
   * if that is for an old backup.
   */
  importSecrets(
    { backup, ...signing }: Keys,
    wantsBackup: boolean,
  ): Promise<{ held: AccountKeys; backupKey?: string }> {
    return this.#change(async () => {
      // The identity first: whether the backup is trusted can depend on it.
      await this.#services.crossSigning.importSecrets(signing);
      await this.#services.backup.load(backup === undefined ? [] : [backup], wantsBackup);
      return { held: await this.#accountKeys(), backupKey: backup && publicKeyOf(backup) };
    });
  }

  createBackup(): Promise<AccountKeys> {
    return this.#change(async () => {
      await this.#services.backup.create();
      return this.#accountKeys();
    });
  }

  async restoreBackup(progressId: string): Promise<number> {
    await this.#services.refreshTask.run();
    return this.#withProgress(progressId, (onProgress) => this.#services.backup.restore(undefined, onProgress));
  }

  async exportKeys(): Promise<string> {
    await this.#services.inboxTask.run();
    return this.#services.machine.olm.exportRoomKeys(() => true);
  }

  importKeys(json: string, progressId: string): Promise<KeyImport> {
    const keys = arrayAt(JSON.parse(json));
    return this.#withProgress(progressId, async (onProgress) => {
      let imported = 0;
      for (let done = 0; done < keys.length; done += IMPORT_BATCH_SIZE) {
        const some = keys.slice(done, done + IMPORT_BATCH_SIZE);
        imported += await this.#services.machine.dirty.step([], () => this.#importBatch(some));
        await onProgress(Math.min(keys.length, done + IMPORT_BATCH_SIZE), keys.length);
      }
      return { imported, total: keys.length };
    });
  }

  async acknowledge(userId: string): Promise<void> {
    const { machine } = this.#services;
    await machine.dirty.step([userId], async () => {
      await acknowledge(machine, userId);
      this.#services.onUsersChanged([userId]);
    });
    await this.#services.refreshTask.run();
  }

  async lookUp(userId: string): Promise<void> {
    if (await this.#services.machine.track([userId])) this.#services.onUsersChanged([userId]);
    await this.#services.refreshTask.run();
  }

  async verifyOwn(deviceId: string | undefined, options: VerificationOptions): Promise<string> {
    await this.#services.refreshTask.run();
    return this.#services.runVerificationStep(() => this.#services.verifier.requestOwn(deviceId, options));
  }

  async verifyUser(roomId: string, userId: string, options: VerificationOptions): Promise<string> {
    await this.#services.refreshTask.run();
    return this.#services.runVerificationStep(() => this.#services.verifier.requestUser(roomId, userId, options));
  }

  accept(id: string, options: VerificationOptions): Promise<void> {
    return this.#services.runVerificationStep(() => this.#services.verifier.accept(id, options));
  }

  startEmoji(id: string): Promise<void> {
    return this.#services.runVerificationStep(() => this.#services.verifier.startEmoji(id));
  }

  scan(id: string, bytes: readonly number[]): Promise<void> {
    return this.#services.runVerificationStep(() => this.#services.verifier.scan(id, bytes));
  }

  confirm(id: string): Promise<void> {
    return this.#services.runVerificationStep(() => this.#services.verifier.confirm(id));
  }

  cancel(id: string, isMismatch: boolean): Promise<void> {
    return this.#services.runVerificationStep(() => this.#services.verifier.cancel(id, isMismatch));
  }

  /** One damaged key makes the library refuse all that came with it, so a refused batch is tried in halves. */
  async #importBatch(keys: readonly unknown[]): Promise<number> {
    try {
      return (await this.#services.machine.olm.importExportedRoomKeys(JSON.stringify(keys), () => undefined))
        .importedCount;
    } catch {
      if (keys.length > 1)
        return (
          (await this.#importBatch(keys.slice(0, keys.length >> 1))) +
          (await this.#importBatch(keys.slice(keys.length >> 1)))
        );
      this.#services.machine.runtime.report(new Error("Skipped a damaged key in the key file."));
      return 0;
    }
  }

  async #accountKeys(): Promise<AccountKeys> {
    const { crossSigning, backup } = this.#services;
    return {
      publicKeys: { ...(await crossSigning.publicKeys()), backup: backup.publicKey },
      secrets: { ...(crossSigning.isPublished && (await crossSigning.exportSecrets())), backup: backup.secret },
      isLocked: backup.isLocked,
    };
  }

  /** Runs one change to the identity or backup at a time. If `isShown`, it also waits for the status to show it. */
  async #change<T>(step: () => Promise<T>, isShown = true): Promise<T> {
    const services = this.#services;
    await services.refreshTask.run();
    const result = await services.withIdentityLock(step);
    if (isShown) {
      services.onUsersChanged([services.machine.me]);
      await services.refreshTask.run();
    }
    return result;
  }

  async #withProgress<T>(
    id: string,
    run: (onProgress: (done: number, total: number) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const { machine, decryptionTask } = this.#services;
    try {
      const result = await run((done, total) =>
        machine.write((writer) => putRecord(writer, "progress", { id, done, total })),
      );
      await decryptionTask.run();
      return result;
    } finally {
      await machine.write((writer) => deleteRecord(writer, "progress", id));
    }
  }
}
