import { DeviceId, UserId, type OutgoingRequest } from "@matrix-org/matrix-sdk-crypto-wasm";
import { uploadCrossSigningKeys } from "../../api/index.js";
import { MatrixError } from "../../http/errors.js";
import { at, compact } from "../../protocol/json.js";
import type { Machine } from "./machine.js";

/** The private cross-signing keys, in base64. */
export interface SigningSecrets {
  readonly master?: string;
  readonly selfSigning?: string;
  readonly userSigning?: string;
}

/** The account's own identity: making one, and taking one on from its private keys. */
export class CrossSigning {
  /** Whether the server has an identity for us. The key store's own may be one that never got there. */
  isPublished: boolean | undefined;
  private pending: { readonly before: SigningSecrets; readonly fresh: SigningSecrets } | undefined;

  constructor(private readonly machine: Machine) {}

  /** Gives an account that has no identity one, if the server asks nothing more for that. */
  async ensure(): Promise<void> {
    if (this.isPublished !== undefined) return;
    if (await this.fetchOwn()) return this.adopt(await this.exportSecrets(), false);
    const body = await this.begin();
    try {
      await this.machine.request(uploadCrossSigningKeys({ body }));
    } catch (error) {
      // A 401 wants user-interactive auth, or means that another device got there first. The status says which.
      if (!(error instanceof MatrixError) || error.status >= 429) this.isPublished = undefined;
      if (this.isPublished === undefined) throw error;
    }
    await this.finish();
  }

  /** Makes new keys, and resolves with the body that publishes them. `finish` must follow, whatever comes of that. */
  async begin(): Promise<object> {
    const { machine } = this;
    const before = this.pending?.before ?? (await this.exportSecrets());
    return machine.exclusively(async () => {
      const requests = await machine.olm.bootstrapCrossSigning(true);
      this.pending = { before, fresh: await this.exportSecrets() };
      await machine.send(requests.uploadKeysRequest as OutgoingRequest | undefined);
      return JSON.parse(requests.uploadSigningKeysRequest.body) as object;
    });
  }

  /** Takes on whichever keys the server now has: the new ones, or those from before if the user gave up. */
  async finish(): Promise<void> {
    const { pending } = this;
    if (await this.fetchOwn()) {
      await this.adopt(pending?.fresh ?? (await this.exportSecrets()), false);
      if (pending && !(await this.hasSecrets())) await this.adopt(pending.before, false);
    }
    this.pending = undefined;
  }

  async importSecrets(secrets: SigningSecrets): Promise<void> {
    await this.fetchOwn();
    await this.adopt(secrets, true);
  }

  async exportSecrets(): Promise<SigningSecrets> {
    const keys = await this.machine.olm.exportCrossSigningKeys();
    return compact({ master: keys?.masterKey, selfSigning: keys?.self_signing_key, userSigning: keys?.userSigningKey });
  }

  async hasSecrets(): Promise<boolean> {
    const { hasMaster, hasSelfSigning, hasUserSigning } = await this.machine.olm.crossSigningStatus();
    return hasMaster && hasSelfSigning && hasUserSigning;
  }

  async fetchOwn(): Promise<boolean> {
    const { machine } = this;
    await machine.flush();
    return (this.isPublished = at(await machine.queryKeys([machine.me]), "master_keys", machine.me) !== undefined);
  }

  /** Takes the keys on if they are those of the published identity, and signs this device with them. */
  private async adopt({ master, selfSigning, userSigning }: SigningSecrets, isRequired: boolean): Promise<void> {
    const { machine } = this;
    const { olm, me } = machine;
    if (selfSigning === undefined && !isRequired) return;
    const status = await olm.importCrossSigningKeys(master, selfSigning, userSigning).catch(() => undefined);
    if (!status?.hasSelfSigning) {
      if (isRequired)
        throw new Error(
          "The keys in secret storage are not those of the account's current identity. Verify with another device, or reset.",
        );
      return;
    }
    const device = await olm.getDevice(new UserId(me), new DeviceId(machine.account.session.deviceId));
    if (!device || device.isCrossSignedByOwner()) return;
    await machine.send(await device.verify());
    await machine.queryKeys([me]);
  }
}
