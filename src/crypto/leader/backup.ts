import { BackupDecryptionKey, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import {
  getRoomKeyBySessionId,
  getRoomKeys,
  getRoomKeysByRoomId,
  getRoomKeysVersionCurrent,
  postRoomKeysVersion,
} from "../../api/index.js";
import { hasErrcode, isUnsupported } from "../../http/errors.js";
import { at, entriesAt, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import { deleteRecord, listRecords, putRecord, type CryptoRecord } from "../records.js";
import type { Machine } from "./machine.js";

export const BACKUP_SECRET = "m.megolm_backup.v1";
export const BACKUP_PREFERENCE = "m.key_backup";
const ALGORITHM = "m.megolm_backup.v1.curve25519-aes-sha2";
/** Another device may be about to upload a key, so one that is not there is looked for again after these waits. */
const WAITS_MS = [2000, 20_000, 300_000];
const KEYS_AT_ONCE = 200;

export type OnProgress = (done: number, total: number) => Promise<void> | void;

/** The server's backup of room keys: uploading as we go, and fetching what is missing. */
export class Backup {
  state: CryptoRecord<"status">["backup"] = "off";
  private readable: { readonly version: string; readonly key: BackupDecryptionKey } | undefined;
  private checkedFor: string | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly onReadable: () => void,
  ) {}

  /** Asks the server again only if something has changed that the answer, or our trust in it, depends on. */
  async check(circumstances: unknown): Promise<void> {
    const { machine } = this;
    const { olm } = machine;
    const [preference, secret] = await machine.read((reader) =>
      Promise.all([BACKUP_PREFERENCE, BACKUP_SECRET].map((type) => reader.get("accountData", type))),
    );
    const offered = [...(await olm.getSecretsFromInbox(BACKUP_SECRET))];
    const basis = JSON.stringify([circumstances, preference, secret]);
    if (basis === this.checkedFor && offered.length === 0) return;
    await this.load(offered, preference?.enabled !== false);
    await olm.deleteSecretsFromInbox(BACKUP_SECRET);
    this.checkedFor = basis;
  }

  /** `offered` are private keys from a trusted source, one of which may be this backup's. */
  async load(offered: readonly string[], isWanted: boolean): Promise<void> {
    const { olm } = this.machine;
    const info = await this.machine.request(getRoomKeysVersionCurrent()).catch(unlessMissing);
    const [version, publicKey] = [stringAt(info, "version"), stringAt(info, "auth_data", "public_key")];
    const stored = await olm.getBackupKeys();
    this.readable = undefined;
    this.state = "off";
    if (version === undefined || publicKey === undefined || info?.algorithm !== ALGORITHM) return olm.disableBackup();

    const key = [stored.decryptionKey, ...offered.map(parseKey)].find(
      (one) => one?.megolmV1PublicKey.publicKeyBase64 === publicKey,
    );
    if (key) {
      this.readable = { version, key };
      if (stored.backupVersion !== version || stored.decryptionKeyBase64 !== key.toBase64()) {
        // A new backup has none of our keys, and this is how the library is told to upload them all again.
        await olm.disableBackup();
        await olm.saveBackupDecryptionKey(key, version);
        this.onReadable();
      }
    }
    // Keys go only to a backup that one of the user's devices made. The server could offer its own.
    const isTrusted =
      key !== undefined ||
      (await olm.verifyBackup(info).then(
        (result) => result.trusted(),
        () => false,
      ));
    if (isWanted) this.state = key ? "on" : isTrusted ? "locked" : "untrusted";
    await (isWanted && isTrusted ? olm.enableBackupV1(publicKey, version) : olm.disableBackup());
  }

  /** Starts a new backup in place of any there is. */
  async create(): Promise<void> {
    const key = BackupDecryptionKey.createRandomKey();
    const signed = { public_key: key.megolmV1PublicKey.publicKeyBase64 };
    const signatures: unknown = JSON.parse((await this.machine.olm.sign(JSON.stringify(signed))).asJSON());
    await this.machine.request(
      postRoomKeysVersion({ body: { algorithm: ALGORITHM, auth_data: { ...signed, signatures } } as never }),
    );
    await this.load([key.toBase64()], true);
  }

  get secret(): string | undefined {
    return this.readable?.key.toBase64();
  }

  async upload(): Promise<void> {
    const { machine } = this;
    while (await machine.olm.isBackupEnabled()) {
      const request = await machine.olm.backupRoomKeys();
      if (!request) return;
      await machine.send(request).catch((error: unknown) => {
        if (hasErrcode(error, "M_WRONG_ROOM_KEYS_VERSION", "M_NOT_FOUND")) this.checkedFor = undefined;
        throw error;
      });
    }
  }

  /** Fetches the keys that stored events are waiting for. Resolves with when the next is due, if any is. */
  async fetchWanted(): Promise<number | undefined> {
    const { machine, readable } = this;
    if (!readable) return undefined;
    let next = Infinity;
    for (const wanted of await machine.read((reader) => listRecords(reader, "wanted"))) {
      const { id, roomId, sessionId, tries } = wanted;
      let { after } = wanted;
      if (after <= Date.now()) {
        const found = await machine
          .request(getRoomKeyBySessionId({ roomId, sessionId, version: readable.version }))
          .catch(unlessMissing);
        if (found) await this.importAll([[roomId, sessionId, found]]);
        after = found ? Infinity : Date.now() + (WAITS_MS[tries] ?? Infinity);
        await machine.write((writer) =>
          after === Infinity
            ? deleteRecord(writer, "wanted", id)
            : putRecord(writer, "wanted", { ...wanted, tries: tries + 1, after }),
        );
      }
      next = Math.min(next, after);
    }
    return next === Infinity ? undefined : next;
  }

  /** Fetches every key, or one room's. Resolves with how many there were. */
  async restore(roomId?: string, onProgress?: OnProgress): Promise<number> {
    const { machine, readable } = this;
    if (!readable) throw new Error("This device cannot read the key backup, or there is none. Call recover() first.");
    const { version } = readable;
    const options = { timeout: 5 * 60_000 };
    const rooms =
      roomId === undefined
        ? entriesAt(await machine.request(getRoomKeys({ version }), options), "rooms")
        : [[roomId, await machine.request(getRoomKeysByRoomId({ roomId, version }), options)] as const];
    const keys = rooms.flatMap(([room, all]) =>
      entriesAt(all, "sessions").map(([session, key]) => [room, session, key] as const),
    );
    let restored = 0;
    for (let done = 0; done < keys.length; done += KEYS_AT_ONCE) {
      restored += await this.importAll(keys.slice(done, done + KEYS_AT_ONCE));
      await onProgress?.(Math.min(keys.length, done + KEYS_AT_ONCE), keys.length);
    }
    return restored;
  }

  private async importAll(
    keys: readonly (readonly [roomId: string, sessionId: string, key: unknown])[],
  ): Promise<number> {
    const { machine, readable } = this;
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
    await machine.olm.importBackedUpRoomKeys(rooms, () => undefined, readable.version);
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

export function unlessMissing(error: unknown): undefined {
  if (hasErrcode(error, "M_NOT_FOUND") || isUnsupported(error)) return undefined;
  throw error;
}
