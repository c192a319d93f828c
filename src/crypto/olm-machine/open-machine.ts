import { KeysUploadRequest } from "@matrix-org/matrix-sdk-crypto-wasm";
import { queryKeys } from "../../api/index.js";
import type { EncryptionHost } from "../../client/runtime.js";
import { abortable } from "../../http/waiting.js";
import { objectAt, stringAt } from "../../protocol/json.js";
import type { Account } from "../../storage/records.js";
import type { EncryptionOptions } from "../options.js";
import { deleteRecord, getRecord, putRecord } from "../records.js";
import { CryptoMachine } from "./crypto-machine.js";
import { openKeyStore } from "./key-store.js";
import { keyStoreOf } from "./key-stores.js";
import { loadWasm } from "./wasm.js";

export async function openMachine(
  host: EncryptionHost,
  options: EncryptionOptions,
  account: Account,
  signal: AbortSignal,
): Promise<CryptoMachine> {
  if (!account.session.deviceId) throw new Error("Encryption needs a session with a deviceId.");
  await abortable(loadWasm(options.wasm, signal), signal);
  const store = await keyStoreOf(host, account, openKeyStore);
  const machine = new CryptoMachine(store, host.runtime, account, signal, options.allowUnsignedDevices ?? false);
  try {
    await checkDevice(machine);
    await machine.dirty.load();
    return machine;
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** Signs out a device that has lost its keys, since others would take new keys under its old ID for an attack. */
async function checkDevice(machine: CryptoMachine): Promise<void> {
  const { account, runtime, me } = machine;
  const { deviceId } = account.session;
  const ed25519 = machine.olm.identityKeys.ed25519.toBase64();
  const published = async (): Promise<string | undefined> => {
    const answer = await machine.request(queryKeys({ body: { device_keys: { [me]: [deviceId] } } }));
    return stringAt(answer, "device_keys", me, deviceId, "keys", `ed25519:${deviceId}`);
  };
  const stored = await machine.read((reader) => getRecord(reader, "device"));
  const isOurs = (stored?.ed25519 ?? (await published()) ?? ed25519) === ed25519;
  // A device that was deleted at the server can be signed in to again, but the library publishes its keys only once.
  const isNewLogin = (stored?.login ?? account.login) !== account.login;
  const isDeleted = isOurs && isNewLogin && (await hasPublished(machine)) && (await published()) === undefined;
  if (isOurs && !isDeleted) {
    return machine.write((writer) => {
      putRecord(writer, "device", { ed25519, login: account.login });
      deleteRecord(writer, "failure");
    });
  }

  const where = isDeleted ? "the server" : "this browser or process";
  const message = `The encryption keys of device ${deviceId} are gone from ${where}. Sign in again, as a new device.`;
  const error = Object.assign(new Error(message), { name: "KeysLostError" });
  // A soft logout keeps the unsent messages, and the empty device ID makes the next sign-in a new device.
  const current = runtime.credentials.account ?? account;
  const hasEnded = await runtime.credentials.replace(current, (stored) =>
    stored.login === account.login
      ? { ...stored, status: "soft-logout", session: { ...stored.session, deviceId: "" } }
      : stored,
  );
  if (hasEnded) runtime.report(error);
  throw error;
}

async function hasPublished({ olm }: CryptoMachine): Promise<boolean> {
  const isFirstUpload = (request: unknown): boolean =>
    request instanceof KeysUploadRequest && objectAt(JSON.parse(request.body), "device_keys") !== undefined;
  return !(await olm.outgoingRequests()).some(isFirstUpload);
}
