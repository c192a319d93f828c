import { createDecipheriv, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";
import * as wasm from "@matrix-org/matrix-sdk-crypto-wasm";
import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import type { PeerApp } from "../devices/js-sdk-page.js";
import type { Send, World } from "../world.js";
import { knewOfEncryption, mustNotRead, mustRead } from "./knowledge.js";
import { isRedacted, type History } from "./truth.js";

/** No request holds the text of a send that was asked for once its device knew the room to be encrypted. */
export function expectNoPlaintext(world: World, history: History): void {
  for (const send of world.sends.filter(({ text, device }) => text && device.on !== "js-sdk")) {
    const settings = history.eventsIn(send.roomId).filter(({ type }) => type === "m.room.encryption");
    if (!settings.some((event) => knewOfEncryption(send, event))) continue;
    world.count("checks: no plaintext");
    // A query writes a space as a plus sign.
    const leak = send.device.tap.requests.find(
      ({ path, body }) => body.includes(send.text) || decodeURIComponent(path.replaceAll("+", " ")).includes(send.text),
    );
    if (leak)
      expect.fail(`${send.device.name} sent plaintext after it knew of encryption: "${send.text}" to ${leak.path}`);
  }
}

/** Each device is handed the ciphertext of all that was not meant for its user. */
export async function expectNoneReadByOutsiders(world: World, history: History): Promise<void> {
  for (const device of [...world.devices.values()].filter(({ isRetired }) => !isRetired)) {
    const secrets = sealedSends(world, history).filter((send) => mustNotRead(history, send, device.account.userId));
    if (secrets.length === 0) continue;
    const { decrypt, close } = await keysOf(device);
    // Keys that open nothing at all would prove nothing.
    const own = sealedSends(world, history).find((send) => send.device === device);
    if (own) expect(await decrypt(history.eventOf(own)), `what ${device.name} reads of its own`).toBeDefined();
    for (const send of secrets) {
      world.count("checks: an outsider cannot decrypt");
      const content = await decrypt(history.eventOf(send));
      if (content)
        expect.fail(
          `${device.name} can decrypt "${send.text}", which ${send.device.name} sent knowing that they were not a member.`,
        );
    }
    close();
  }
}

/** The backup could hide that a device was left out, so the sender must have written to it. */
export function expectKeysSent(world: World, history: History): void {
  for (const send of sealedSends(world, history)) {
    const shares = send.device.tap.answers.filter(({ path }) => path.includes("/sendToDevice/m.room.encrypted/"));
    for (const device of world.ours.filter((one) => one !== send.device && mustRead(history, send, one))) {
      if (!shares.some(({ body }) => body.includes(`"${device.session.deviceId}"`)))
        expect.fail(`${send.device.name} sent "${send.text}" and never a key to ${device.name}, which it knew of.`);
    }
  }
}

/** Our own devices are judged by what they show. */
export async function expectReadByPeer(world: World, history: History, device: Device): Promise<void> {
  const { decrypt } = await keysOf(device);
  for (const send of sealedSends(world, history).filter((send) => mustRead(history, send, device))) {
    const content = await decrypt(history.eventOf(send));
    expect((content?.["m.new_content"] ?? content)?.body, `what matrix-js-sdk reads from ${send.device.name}`).toBe(
      send.text,
    );
    world.countOnce("checks: matrix-js-sdk decrypts", send.key);
  }
}

function sealedSends(world: World, history: History): Send[] {
  return world.sends.filter((send) => {
    const event = send.text && send.device.on !== "js-sdk" && history.eventOf(send);
    return event?.type === "m.room.encrypted" && !isRedacted(event);
  });
}

/** Decrypts with every key that the device has, in the bare crypto library and trusting anyone. */
async function keysOf(device: Device) {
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
        (decrypted) => JSON.parse(decrypted.event).content,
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
