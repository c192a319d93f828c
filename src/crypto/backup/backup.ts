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
import type { Machine } from "../machine/machine.js";
import { deleteRecord, getRecord, putRecord, type CryptoRecord } from "../records.js";
import { BACKUP_PREFERENCE, SECRET_TYPES } from "../secrets.js";

const BACKUP_SECRET = SECRET_TYPES.backup;
const ALGORITHM = "m.megolm_backup.v1.curve25519-aes-sha2";
const KEYS_AT_ONCE = 200;
/** Sync does not tell of a backup that another client deletes or replaces. */
const FRESH_MS = 60_000;

export type OnProgress = (done: number, total: number) => Promise<void> | void;

/** The server's backup of room keys: uploading as we go, and fetching what is missing. */
export class Backup {
  state: CryptoRecord<"status">["backup"] = "off";
  /** One of the user's devices made the backup, and this one lacks its key. */
  isLocked = false;
  /** Of the backup that the server has. */
  publicKey: string | undefined;
  #readable: { readonly version: string; readonly key: BackupDecryptionKey } | undefined;
  #checkedFor: string | undefined;
  #loadedAt = 0;
  readonly #machine: Machine;
  readonly #onReadable: () => void;

  constructor(machine: Machine, onReadable: () => void) {
    this.#machine = machine;
    this.#onReadable = onReadable;
  }

  /** Asks the server again if its answer is old, or something has changed that it, or our trust in it, depends on. */
  async check(circumstances: unknown): Promise<void> {
    const machine = this.#machine;
    const { olm } = machine;
    const [preference, secret] = await machine.read((reader) =>
      Promise.all([BACKUP_PREFERENCE, BACKUP_SECRET].map((type) => reader.get("accountData", type))),
    );
    const offered = [...(await olm.getSecretsFromInbox(BACKUP_SECRET))];
    const basis = (offers: number): string => JSON.stringify([circumstances, preference, secret, offers]);
    const load = (): Promise<void> => this.load(offered, preference?.enabled !== false);
    if (basis(offered.length) === this.#checkedFor) {
      // The last answer still serves, so a failure holds nothing up.
      if (Math.abs(Date.now() - this.#loadedAt) > FRESH_MS) await load().catch(() => undefined);
      return;
    }
    await load();
    // The inbox can only be emptied whole, and the right key may have come while the server was being asked.
    const isSpent = offered.length > 0 && this.isReadable;
    if (isSpent) await olm.deleteSecretsFromInbox(BACKUP_SECRET);
    this.#checkedFor = basis(isSpent ? 0 : offered.length);
  }

  /** Has the next `check` ask the server. */
  expire(): void {
    this.#loadedAt = 0;
  }

  /** `offered` are private keys from a trusted source, one of which may be this backup's. */
  async load(offered: readonly string[], isWanted: boolean): Promise<void> {
    const { olm } = this.#machine;
    this.#loadedAt = Date.now();
    const info = await this.#machine.request(getRoomKeysVersionCurrent()).catch(unlessMissing);
    const [version, publicKey] = [stringAt(info, "version"), stringAt(info, "auth_data", "public_key")];
    const stored = await olm.getBackupKeys();
    if (version === undefined || publicKey === undefined || info?.algorithm !== ALGORITHM) {
      [this.#readable, this.publicKey, this.isLocked, this.state] = [undefined, undefined, false, "off"];
      await this.#moveTo(undefined);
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
    this.state = !isWanted ? "off" : key ? "on" : this.isLocked ? "locked" : "untrusted";
    await this.#moveTo({ version, publicKey, isReadable: key !== undefined, state: this.state });
    if (isWanted && (key ?? this.isLocked)) await olm.enableBackupV1(publicKey, version);
    // Disabling rewrites every room key, so it is not done twice.
    else if (await olm.isBackupEnabled()) await olm.disableBackup();
  }

  /** Follows up on a backup that is not the one from last time, or has become readable. */
  async #moveTo(next: CryptoRecord<"backup"> | undefined): Promise<void> {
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
    // At once: if the next request failed, keys would go to a backup that nobody can read.
    await this.#machine.olm.saveBackupDecryptionKey(key, version);
    this.#checkedFor = undefined;
    await this.load([], true);
  }

  get secret(): string | undefined {
    return this.#readable?.key.toBase64();
  }

  get isInDoubt(): boolean {
    return this.#checkedFor === undefined;
  }

  get isReadable(): boolean {
    return this.#readable !== undefined;
  }

  /** If the backup turns out to have been replaced or deleted, the next `check` asks the server. */
  async upload(): Promise<void> {
    const machine = this.#machine;
    try {
      while (await machine.olm.isBackupEnabled()) {
        const request = await machine.olm.backupRoomKeys();
        if (!request) break;
        await machine.send(request);
      }
    } catch (error) {
      if (hasErrcode(error, "M_WRONG_ROOM_KEYS_VERSION", "M_NOT_FOUND")) this.#checkedFor = undefined;
      throw error;
    }
  }

  /** Resolves with whether the backup has the key. */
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
    for (let done = 0; done < keys.length; done += KEYS_AT_ONCE) {
      restored += await this.#importAll(keys.slice(done, done + KEYS_AT_ONCE));
      await onProgress?.(Math.min(keys.length, done + KEYS_AT_ONCE), keys.length);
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
