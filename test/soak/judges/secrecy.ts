import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import type { Send, World } from "../world.js";
import { keysOf } from "./keys.js";
import { knewOfEncryption, mustNotRead, mustRead } from "./knowledge.js";
import { START, TEXT } from "./tally.js";
import { isRedacted, type History } from "./truth.js";

const MAY_BE_IN_CLEAR = ["algorithm", "ciphertext", "device_id", "sender_key", "session_id", "rel_type", "event_id"];

const isSecret = (history: History, send: Send) =>
  history.eventsIn(send.roomId).some((event) => event.type === "m.room.encryption" && knewOfEncryption(send, event));

/** No request holds the text of a send that was asked for once its device knew the room to be encrypted. */
export function expectNoPlaintext(world: World, history: History): void {
  for (const send of world.sends.filter(({ text, device }) => text && device.on !== "js-sdk")) {
    if (!isSecret(history, send)) continue;
    world.count("checks: no plaintext");
    // A query writes a space as a plus sign.
    const leak = send.device.tap.requests.find(
      ({ path, body }) => body.includes(send.text) || decodeURIComponent(path.replaceAll("+", " ")).includes(send.text),
    );
    if (leak)
      expect.fail(`${send.device.name} sent plaintext after it knew of encryption: "${send.text}" to ${leak.path}`);
  }
}

/** A vote has no text to search for, so every try at sending one must be ciphertext and a bare relation. */
export function expectNoVoteInClear(world: World, history: History): void {
  for (const send of world.sends.filter(({ kind, device }) => /vote|poll end/.test(kind) && device.on !== "js-sdk")) {
    // Asking again gives the key of the first send, which may be from before encryption.
    if (!send.key || world.sends.find(({ key }) => key === send.key) !== send || !isSecret(history, send)) continue;
    const tries = send.device.tap.requests.filter(
      ({ method, path }) => method === "PUT" && decodeURIComponent(path).endsWith(`/${send.key}`),
    );
    for (const { path, body } of tries) {
      world.countOnce("checks: no vote in clear", send.key);
      const { "m.relates_to": relation, ...content } = JSON.parse(String(body));
      const fields = [...Object.keys(content), ...Object.keys(relation ?? {})];
      if (!path.includes("/send/m.room.encrypted/") || fields.some((field) => !MAY_BE_IN_CLEAR.includes(field)))
        expect.fail(`${send.device.name} sent a ${send.kind} in clear after it knew of encryption: ${body}`);
    }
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
      if (await decrypt(history.eventOf(send)))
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
    const { content } = (await decrypt(history.eventOf(send))) ?? {};
    const shown = content?.["m.new_content"] ?? content;
    const text = shown?.body ?? shown?.[START]?.question[TEXT];
    expect(text, `what matrix-js-sdk reads from ${send.device.name}`).toBe(send.text);
    world.countOnce("checks: matrix-js-sdk decrypts", send.key);
  }
}

function sealedSends(world: World, history: History): Send[] {
  return world.sends.filter((send) => {
    const event = send.text && send.device.on !== "js-sdk" && history.eventOf(send);
    return event?.type === "m.room.encrypted" && !isRedacted(event);
  });
}
