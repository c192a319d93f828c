import { arrayAt } from "../../protocol/json.js";
import { publicKeyOf } from "../backup/backup.js";
import { acknowledge } from "../identity/trust.js";
import type { KeyImport, VerificationOptions } from "../options.js";
import { deleteRecord, putRecord } from "../records.js";
import type { Keys } from "../secrets.js";
import type { Work } from "./work.js";

export interface Holdings {
  /** Those of the account's present identity and backup. */
  readonly publicKeys: Keys;
  /** The private halves of those that this device has. */
  readonly secrets: Keys;
  /** One of the user's devices made the backup, and this one lacks its key. */
  readonly isLocked: boolean;
}

const KEYS_AT_ONCE = 500;

/** What any tab can ask of the one that has the key store. Arguments and results are plain data. */
export class Commands {
  readonly #work: Work;

  constructor(work: Work) {
    this.#work = work;
  }

  refresh(): Promise<void> {
    return this.#work.upkeep.run();
  }

  /** It asks the server, since another device may have just made one. */
  hasIdentity(): Promise<boolean> {
    return this.#change(() => this.#work.crossSigning.fetchOwn());
  }

  beginIdentity(): Promise<object> {
    return this.#change(() => this.#work.crossSigning.begin(), false);
  }

  finishIdentity(): Promise<void> {
    return this.#change(() => this.#work.crossSigning.finish());
  }

  /** It asks the server first, since another device may have replaced the identity or the backup. */
  exportSecrets(wantsBackup: boolean): Promise<Holdings> {
    return this.#change(async () => {
      await this.#work.crossSigning.fetchOwn();
      await this.#work.backup.load([], wantsBackup);
      return this.#holdings();
    });
  }

  /** `backupKey` is the public half of the one that was given, whichever backup that is for. */
  importSecrets({ backup, ...signing }: Keys, wantsBackup: boolean): Promise<{ held: Holdings; backupKey?: string }> {
    return this.#change(async () => {
      // The identity first: whether the backup is trusted can depend on it.
      await this.#work.crossSigning.importSecrets(signing);
      await this.#work.backup.load(backup === undefined ? [] : [backup], wantsBackup);
      return { held: await this.#holdings(), backupKey: backup && publicKeyOf(backup) };
    });
  }

  createBackup(): Promise<Holdings> {
    return this.#change(async () => {
      await this.#work.backup.create();
      return this.#holdings();
    });
  }

  async restoreBackup(progressId: string): Promise<number> {
    await this.#work.upkeep.run();
    return this.#withProgress(progressId, (onProgress) => this.#work.backup.restore(undefined, onProgress));
  }

  async exportKeys(): Promise<string> {
    await this.#work.intake.run();
    return this.#work.machine.olm.exportRoomKeys(() => true);
  }

  importKeys(json: string, progressId: string): Promise<KeyImport> {
    const keys = arrayAt(JSON.parse(json));
    return this.#withProgress(progressId, async (onProgress) => {
      let imported = 0;
      for (let done = 0; done < keys.length; done += KEYS_AT_ONCE) {
        const some = keys.slice(done, done + KEYS_AT_ONCE);
        imported += await this.#work.machine.dirty.step([], () => this.#importSome(some));
        await onProgress(Math.min(keys.length, done + KEYS_AT_ONCE), keys.length);
      }
      return { imported, total: keys.length };
    });
  }

  async acknowledge(userId: string): Promise<void> {
    const { machine } = this.#work;
    await machine.dirty.step([userId], async () => {
      await acknowledge(machine, userId);
      this.#work.noteChanged([userId]);
    });
    await this.#work.upkeep.run();
  }

  async lookUp(userId: string): Promise<void> {
    if (await this.#work.machine.track([userId])) this.#work.noteChanged([userId]);
    await this.#work.upkeep.run();
  }

  async verifyOwn(deviceId: string | undefined, options: VerificationOptions): Promise<string> {
    await this.#work.upkeep.run();
    return this.#work.verify(() => this.#work.verifier.requestOwn(deviceId, options));
  }

  async verifyUser(roomId: string, userId: string, options: VerificationOptions): Promise<string> {
    await this.#work.upkeep.run();
    return this.#work.verify(() => this.#work.verifier.requestUser(roomId, userId, options));
  }

  accept(id: string, options: VerificationOptions): Promise<void> {
    return this.#work.verify(() => this.#work.verifier.accept(id, options));
  }

  startEmoji(id: string): Promise<void> {
    return this.#work.verify(() => this.#work.verifier.startEmoji(id));
  }

  scan(id: string, bytes: readonly number[]): Promise<void> {
    return this.#work.verify(() => this.#work.verifier.scan(id, bytes));
  }

  confirm(id: string): Promise<void> {
    return this.#work.verify(() => this.#work.verifier.confirm(id));
  }

  cancel(id: string, isMismatch: boolean): Promise<void> {
    return this.#work.verify(() => this.#work.verifier.cancel(id, isMismatch));
  }

  /** One damaged key makes the library refuse all that came with it, so a refused batch is tried in halves. */
  async #importSome(keys: readonly unknown[]): Promise<number> {
    try {
      return (await this.#work.machine.olm.importExportedRoomKeys(JSON.stringify(keys), () => undefined)).importedCount;
    } catch {
      if (keys.length > 1)
        return (
          (await this.#importSome(keys.slice(0, keys.length >> 1))) +
          (await this.#importSome(keys.slice(keys.length >> 1)))
        );
      this.#work.machine.runtime.report(new Error("Skipped a damaged key in the key file."));
      return 0;
    }
  }

  async #holdings(): Promise<Holdings> {
    const { crossSigning, backup } = this.#work;
    return {
      publicKeys: { ...(await crossSigning.publicKeys()), backup: backup.publicKey },
      secrets: { ...(crossSigning.isPublished && (await crossSigning.exportSecrets())), backup: backup.secret },
      isLocked: backup.isLocked,
    };
  }

  async #change<T>(step: () => Promise<T>, isShown = true): Promise<T> {
    const work = this.#work;
    await work.upkeep.run();
    const result = await work.inTurn(step);
    if (isShown) {
      work.noteChanged([work.machine.me]);
      await work.upkeep.run();
    }
    return result;
  }

  async #withProgress<T>(
    id: string,
    run: (onProgress: (done: number, total: number) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const { machine, decryption } = this.#work;
    try {
      const result = await run((done, total) =>
        machine.write((writer) => putRecord(writer, "progress", { id, done, total })),
      );
      await decryption.run();
      return result;
    } finally {
      await machine.write((writer) => deleteRecord(writer, "progress", id));
    }
  }
}
