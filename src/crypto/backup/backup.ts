import { BackupDecryptionKey, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import {
  getRoomKeyBySessionId,
  getRoomKeys,
  getRoomKeysByRoomId,
  getRoomKeysVersionCurrent,
  postRoomKeysVersion,
} from "../../api/index.js";
import { hasErrcode, unlessMissing } from "../../http/errors.js";
import { at, entriesAt, isEqual, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { deleteRecord, getRecord, putRecord, type CryptoRecord } from "../records.js";
import { BACKUP_PREFERENCE, SECRET_TYPES } from "../secrets.js";

const BACKUP_SECRET = SECRET_TYPES.backup;
const ALGORITHM = "m.megolm_backup.v1.curve25519-aes-sha2";
const IMPORT_BATCH_SIZE = 200;
/** How long the server's answer is cached. Sync does not report a backup that another client deletes or replaces. */
const FRESH_MS = 60_000;

export type OnProgress = (done: number, total: number) => Promise<void> | void;

/** The server-side key backup: uploads new room keys, and downloads those that this device lacks. */
export class Backup {
  state: CryptoRecord<"status">["backup"] = "off";
  /** Whether one of the user's devices made the backup, and this device lacks its private key. */
  isLocked = false;
  /** The public key of the server's current backup. */
  publicKey: string | undefined;
  #readable: { readonly version: string; readonly key: BackupDecryptionKey } | undefined;
  #cacheKey: string | undefined;
  #loadedAt = 0;
  readonly #machine: CryptoMachine;
  readonly #onReadable: () => void;

  constructor(machine: CryptoMachine, onReadable: () => void) {
    this.#machine = machine;
    this.#onReadable = onReadable;
  }

  /** Reloads the backup's details if they are stale, or our account data, secrets or `trustInputs` have changed. */
  async check(trustInputs: unknown): Promise<void> {
    const machine = this.#machine;
    const { olm } = machine;
    const [preference, secret] = await machine.read((reader) =>
      Promise.all([BACKUP_PREFERENCE, BACKUP_SECRET].map((type) => reader.get("accountData", type))),
    );
    const offered = [...(await olm.getSecretsFromInbox(BACKUP_SECRET))];
    const cacheKey = (offers: number): string => JSON.stringify([trustInputs, preference, secret, offers]);
    const load = (): Promise<void> => this.load(offered, preference?.enabled !== false);
    if (cacheKey(offered.length) === this.#cacheKey) {
      // The cached answer is still usable, so a failure here is ignored.
      if (Math.abs(Date.now() - this.#loadedAt) > FRESH_MS) await load().catch(() => undefined);
      return;
    }
    await load();
    // The library's secret inbox can only be cleared whole, and the right key may have arrived during the request. So
    // it is cleared only once the backup is readable.
    const areOffersUsed = offered.length > 0 && this.isReadable;
    if (areOffersUsed) await olm.deleteSecretsFromInbox(BACKUP_SECRET);
    this.#cacheKey = cacheKey(areOffersUsed ? 0 : offered.length);
  }

  /** Makes the next `check` ask the server. */
  expire(): void {
    this.#loadedAt = 0;
  }

  /**
   * Fetches the backup's details and decides whether to use it. `offered` are private keys from a trusted source, one
   * of which may be this backup's.
   */
  async load(offered: readonly string[], isEnabled: boolean): Promise<void> {
    const { olm } = this.#machine;
    this.#loadedAt = Date.now();
    const info = await this.#machine.request(getRoomKeysVersionCurrent()).catch(unlessMissing);
    const [version, publicKey] = [stringAt(info, "version"), stringAt(info, "auth_data", "public_key")];
    const stored = await olm.getBackupKeys();
    if (version === undefined || publicKey === undefined || info?.algorithm !== ALGORITHM) {
      [this.#readable, this.publicKey, this.isLocked, this.state] = [undefined, undefined, false, "off"];
      await this.#recordBackup(undefined);
      return;
    }

    const key = [stored.decryptionKey, ...offered.map(parseKey)].find(
      (one) => one?.megolmV1PublicKey.publicKeyBase64 === publicKey,
    );
    if (key && (stored.backupVersion !== version || stored.decryptionKeyBase64 !== key.toBase64()))
      await olm.saveBackupDecryptionKey(key, version);
    // Keys go only to a backup that one of the user's devices made. The server could offer its own.
    this.isLocked =
      !key &&
      (await olm.verifyBackup(info).then(
        (result) => result.trusted(),
        () => false,
      ));
    this.#readable = key && { version, key };
    this.publicKey = publicKey;
    this.state = !isEnabled ? "off" : key ? "on" : this.isLocked ? "locked" : "untrusted";
    await this.#recordBackup({ version, publicKey, isReadable: key !== undefined, state: this.state });
    if (isEnabled && (key ?? this.isLocked)) await olm.enableBackupV1(publicKey, version);
    // Disabling rewrites every room key, so it is not done twice.
    else if (await olm.isBackupEnabled()) await olm.disableBackup();
  }

  /** Stores which backup is current. A new one gets all our keys again, and a readable one calls `onReadable`. */
  async #recordBackup(next: CryptoRecord<"backup"> | undefined): Promise<void> {
    const machine = this.#machine;
    const last = await machine.read((reader) => getRecord(reader, "backup"));
    if (isEqual(last, next)) return;
    // A new backup has none of our keys, and this is how the library is told to upload them all again.
    if (last?.version !== next?.version || last?.publicKey !== next?.publicKey) await machine.olm.disableBackup();
    await machine.dirty.step([], async () => {
      await machine.write((writer) => (next ? putRecord(writer, "backup", next) : deleteRecord(writer, "backup")));
      if (next?.isReadable) this.#onReadable();
    });
  }

  /** Starts a new backup in place of any there is. */
  async create(): Promise<void> {
    const key = BackupDecryptionKey.createRandomKey();
    const signed = { public_key: key.megolmV1PublicKey.publicKeyBase64 };
    const signatures: unknown = JSON.parse((await this.#machine.olm.sign(JSON.stringify(signed))).asJSON());
    const { version } = await this.#machine.request(
      postRoomKeysVersion({ body: { algorithm: ALGORITHM, auth_data: { ...signed, signatures } } as never }),
    );
    // The key is saved first. Otherwise, if the next request failed, room keys would go to a backup that nobody can
    // read.
    await this.#machine.olm.saveBackupDecryptionKey(key, version);
    this.#cacheKey = undefined;
    await this.load([], true);
  }

  get secret(): string | undefined {
    return this.#readable?.key.toBase64();
  }

  get needsCheck(): boolean {
    return this.#cacheKey === undefined;
  }

  get isReadable(): boolean {
    return this.#readable !== undefined;
  }

  /** Uploads new room keys. If the backup has been replaced or deleted, the next `check` asks the server. */
  async upload(): Promise<void> {
    const machine = this.#machine;
    try {
      while (await machine.olm.isBackupEnabled()) {
        const request = await machine.olm.backupRoomKeys();
        if (!request) break;
        await machine.send(request);
      }
    } catch (error) {
      if (hasErrcode(error, "M_WRONG_ROOM_KEYS_VERSION", "M_NOT_FOUND")) this.#cacheKey = undefined;
      throw error;
    }
  }

  /** Downloads one room key. Resolves with whether the backup has it. */
  async restoreOne(roomId: string, sessionId: string): Promise<boolean> {
    const version = this.#readable?.version;
    if (version === undefined) return false;
    const key = await this.#machine.request(getRoomKeyBySessionId({ roomId, sessionId, version })).catch(unlessMissing);
    if (key) await this.#importAll([[roomId, sessionId, key]]);
    return key !== undefined;
  }

  /** Fetches every key, or one room's. Resolves with how many there were. */
  async restore(roomId?: string, onProgress?: OnProgress): Promise<number> {
    const machine = this.#machine;
    const readable = this.#readable;
    if (!readable) throw new Error("This device cannot read the key backup, or there is none. Call recover() first.");
    const { version } = readable;
    const rooms =
      roomId === undefined
        ? entriesAt(await machine.request(getRoomKeys({ version })), "rooms")
        : [[roomId, await machine.request(getRoomKeysByRoomId({ roomId, version }))] as const];
    const keys = rooms.flatMap(([room, all]) =>
      entriesAt(all, "sessions").map(([session, key]) => [room, session, key] as const),
    );
    let restored = 0;
    for (let done = 0; done < keys.length; done += IMPORT_BATCH_SIZE) {
      restored += await this.#importAll(keys.slice(done, done + IMPORT_BATCH_SIZE));
      await onProgress?.(Math.min(keys.length, done + IMPORT_BATCH_SIZE), keys.length);
    }
    return restored;
  }

  async #importAll(keys: readonly (readonly [roomId: string, sessionId: string, key: unknown])[]): Promise<number> {
    const machine = this.#machine;
    const readable = this.#readable;
    if (!readable) return 0;
    const rooms = new Map<RoomId, Map<string, JsonObject>>();
    for (const [roomId, sessionId, key] of keys) {
      const field = (name: string): string => stringAt(at(key, "session_data"), name) ?? "";
      try {
        const plain: unknown = JSON.parse(
          readable.key.decryptV1(field("ephemeral"), field("mac"), field("ciphertext")),
        );
        rooms.set(new RoomId(roomId), new Map([[sessionId, objectAt(plain) ?? {}]]));
      } catch {
        machine.runtime.report(new Error(`Skipped a damaged key for ${roomId} in the backup.`));
      }
    }
    const count = rooms.size;
    await machine.dirty.step([], () => machine.olm.importBackedUpRoomKeys(rooms, () => undefined, readable.version));
    return count;
  }
}

function parseKey(secret: string): BackupDecryptionKey | undefined {
  try {
    return BackupDecryptionKey.fromBase64(secret);
  } catch {
    return undefined;
  }
}

export function publicKeyOf(secret: string): string | undefined {
  return parseKey(secret)?.megolmV1PublicKey.publicKeyBase64;
}
