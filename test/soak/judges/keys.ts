import { createDecipheriv, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import * as wasm from "@matrix-org/matrix-sdk-crypto-wasm";
import type { Device } from "../devices/device.js";
import type { PeerApp } from "../devices/js-sdk-page.js";

/** Decrypts with every key that the device has, in the bare crypto library and trusting anyone. */
export async function keysOf(device: Device) {
  const { app } = await device.nextTab();
  if (device.on === "js-sdk") return { decrypt: (app as unknown as PeerApp).decrypt, close: () => undefined };
  await wasm.initAsync();
  const quiet = { debug() {}, info() {}, warn() {}, error() {} };
  const machine = await wasm.OlmMachine.initialize(
    new wasm.UserId("@judge:localhost"),
    new wasm.DeviceId("JUDGE"),
    undefined,
    undefined,
    quiet,
  );
  await machine.importExportedRoomKeys(
    await openKeyFile(await app.call("exportKeyFile", undefined, "judge"), "judge"),
    () => undefined,
  );
  const decrypt = (event) =>
    machine
      .decryptRoomEvent(
        JSON.stringify(event),
        new wasm.RoomId(event.room_id),
        new wasm.DecryptionSettings(wasm.TrustRequirement.Untrusted),
      )
      .then(
        (decrypted) => JSON.parse(decrypted.event),
        () => undefined,
      );
  return { decrypt, close: () => machine.close() };
}

/** The spec's key file: a version, a salt, an IV, the rounds, the ciphertext and a MAC. */
async function openKeyFile(file: string, passphrase: string): Promise<string> {
  const bytes = Buffer.from(file.replace(/^-.*$/gm, ""), "base64");
  const keys = await promisify(pbkdf2)(passphrase, bytes.subarray(1, 17), bytes.readUInt32BE(33), 64, "sha512");
  return String(
    createDecipheriv("aes-256-ctr", keys.subarray(0, 32), bytes.subarray(17, 33)).update(bytes.subarray(37, -32)),
  );
}
