import { DeviceId, OwnUserIdentity, UserId, type OutgoingRequest } from "@matrix-org/matrix-sdk-crypto-wasm";
import { uploadCrossSigningKeys } from "../../api/index.js";
import { MatrixError } from "../../http/errors.js";
import { at, compact, entriesAt, isEqual } from "../../protocol/json.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { useAndFree } from "../olm-machine/use-and-free.js";
import { deleteRecord, getRecord, putRecord } from "../records.js";
import type { Keys } from "../secrets.js";
import { withIdentity } from "./identity-trust.js";

type SigningKeys = Omit<Keys, "backup">;

/** The account's cross-signing identity: creates one, or imports the private keys of the published one. */
export class CrossSigning {
  /** Whether the server has an identity for the account. The key store may have one that was never uploaded. */
  isPublished: boolean | undefined;
  readonly #machine: CryptoMachine;

  constructor(machine: CryptoMachine) {
    this.#machine = machine;
  }

  /** Creates an identity if the account has none, and stores its public keys where every tab can read them. */
  async ensure(): Promise<void> {
    const machine = this.#machine;
    if (this.isPublished === undefined) await this.#establish();
    const keys = await this.publicKeys();
    if (!isEqual(keys, await machine.read((reader) => getRecord(reader, "signing"))))
      await machine.write((writer) => putRecord(writer, "signing", keys));
  }

  /** Adopts the published identity, or uploads a first one if the server takes it without user-interactive auth. */
  async #establish(): Promise<void> {
    try {
      if (await this.fetchOwn()) return await this.#adoptPublished();
      await this.#machine.request(uploadCrossSigningKeys({ body: await this.begin() })).catch((error: unknown) => {
        // A 401 wants user-interactive auth, or means that another device got there first. The status says which.
        if (!(error instanceof MatrixError) || error.status >= 429) throw error;
      });
      await this.finish();
    } catch (error) {
      this.isPublished = undefined;
      throw error;
    }
  }

  /** Makes new keys, and resolves with the body that publishes them. Call `finish` next, even if that fails. */
  async begin(): Promise<object> {
    const machine = this.#machine;
    await this.#saveAsCandidate();
    return machine.exclusively(async () => {
      const requests = await machine.olm.bootstrapCrossSigning(true);
      await this.#saveAsCandidate();
      await machine.send(requests.uploadKeysRequest as OutgoingRequest | undefined);
      return JSON.parse(requests.uploadSigningKeysRequest.body) as object;
    });
  }

  /** Adopts whichever keys the server now has: the new ones, or the earlier ones if the user gave up. */
  async finish(): Promise<void> {
    if (await this.fetchOwn()) await this.#adoptPublished();
    await this.#machine.write((writer) => deleteRecord(writer, "candidates"));
  }

  /** Imports private keys. Those that do not belong to the published identity are ignored. */
  async importSecrets(secrets: SigningKeys): Promise<void> {
    if (await this.fetchOwn()) await this.#adopt(secrets);
  }

  publicKeys(): Promise<SigningKeys> {
    const keyIn = (json: string): string => String(entriesAt(JSON.parse(json), "keys")[0]?.[1]);
    return withIdentity(this.#machine, this.#machine.me, (identity) =>
      identity instanceof OwnUserIdentity
        ? {
            master: keyIn(identity.masterKey),
            selfSigning: keyIn(identity.selfSigningKey),
            userSigning: keyIn(identity.userSigningKey),
          }
        : {},
    );
  }

  async exportSecrets(): Promise<SigningKeys> {
    const keys = await this.#machine.olm.exportCrossSigningKeys();
    return compact({ master: keys?.masterKey, selfSigning: keys?.self_signing_key, userSigning: keys?.userSigningKey });
  }

  async hasSecrets(): Promise<boolean> {
    const { hasMaster, hasSelfSigning, hasUserSigning } = await this.#machine.olm.crossSigningStatus();
    return hasMaster && hasSelfSigning && hasUserSigning;
  }

  /** Fetches our own keys from the server. Resolves with whether it has an identity for us. */
  async fetchOwn(): Promise<boolean> {
    const machine = this.#machine;
    await machine.flush();
    return (this.isPublished = at(await machine.queryKeys([machine.me]), "master_keys", machine.me) !== undefined);
  }

  /**
   * Saves the current private keys outside the key store, which has room for only one set. The tab can close while the
   * user is asked for a password, and either set may be the published one by then.
   */
  async #saveAsCandidate(): Promise<void> {
    const secrets = await this.exportSecrets();
    if (secrets.selfSigning === undefined) return;
    await this.#machine.write(async (writer) => {
      const earlier = (await getRecord(writer, "candidates"))?.list ?? [];
      putRecord(writer, "candidates", { list: [secrets, ...earlier] });
    });
  }

  async #adoptPublished(): Promise<void> {
    const candidates = (await this.#machine.read((reader) => getRecord(reader, "candidates")))?.list ?? [];
    for (const secrets of [await this.exportSecrets(), ...candidates]) if (await this.#adopt(secrets)) return;
  }

  /** Imports the keys if they are those of the published identity, and signs this device with them. */
  async #adopt({ master, selfSigning, userSigning }: SigningKeys): Promise<boolean> {
    const machine = this.#machine;
    const { olm, me } = machine;
    if (selfSigning === undefined) return false;
    const status = await machine.dirty.step([me], () =>
      olm.importCrossSigningKeys(master, selfSigning, userSigning).catch(() => undefined),
    );
    if (!status?.hasSelfSigning) return false;
    await useAndFree(
      await olm.getDevice(new UserId(me), new DeviceId(machine.account.session.deviceId)),
      async (device) => {
        if (!device || device.isCrossSignedByOwner()) return;
        await machine.send(await device.verify());
        await machine.queryKeys([me]);
      },
    );
    return true;
  }
}
