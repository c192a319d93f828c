import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import { takeStep } from "../steps.js";
import type { Send, World } from "../world.js";
import { isMemberEvent, type History } from "./truth.js";

/** What `errors$` may say: a send was refused, or the network failed some background work. */
const EXPECTED_ERROR = /^(ForbiddenError|MatrixError|ConnectionError)/;

export function expectSignedIn(device: Device): void {
  expect([...device.statuses], `${device.name}'s session`).toEqual(["signed-in"]);
}

export function expectNoSurprises(device: Device): void {
  expect(
    device.errors.filter((error) => !EXPECTED_ERROR.test(error)),
    `${device.name}'s errors`,
  ).toEqual([]);
}

/** Throws until the outbox is empty. Like a user, it discards what has stopped and says why, if that cause is true. */
export async function expectEmptyOutbox(world: World, history: History, device: Device): Promise<void> {
  const { app } = await device.nextTab();
  for (const roomId of world.roomIds.values()) {
    const [head] = await app.outbox(roomId);
    if (!head) continue;
    const send = world.sends.find((sent) => sent.device === device && sent.key === head.key);
    const cause = head.error && causeOf(history, device, roomId, head, send);
    if (cause) {
      world.count(`sends that stopped: ${cause}`);
      for (const sent of world.sends) if (sent.key === head.key || sent.target === head.key) sent.isWithdrawn = true;
      await app.call("discardSend", roomId, head.key);
      // What the server may already have must be sent before it can be redacted, so only verifying ends that wait.
      const [next] = await app.outbox(roomId);
      if (cause === "device not verified" && next?.key === head.key) await verify(world, device);
    }
    expect.fail(`${device.name} has yet to send ${JSON.stringify(head)}`);
  }
}

async function verify(world: World, device: Device): Promise<void> {
  const elder = world.ours.find(({ account, trustedAt }) => account === device.account && trustedAt < Infinity);
  if (elder && !device.account.recoveryKey) await takeStep(world, { do: "setUpRecovery", by: elder.name });
  await takeStep(world, { do: "recover", by: device.name });
  world.count("devices verified to free a discarded send");
}

function causeOf(history: History, device: Device, roomId: string, entry, send: Send | undefined): string | undefined {
  const own = history.eventsIn(roomId).filter((event) => isMemberEvent(event, device.account.userId));
  const isOut = (event) => event?.content.membership !== "join";
  if (entry.sendState !== "failed") {
    if (own.at(-1)?.content.membership === "invite") return "invite not accepted";
    return device.trustedAt === Infinity && /verif/i.test(entry.error.message) ? "device not verified" : undefined;
  }
  if (device.tap.refused.has(entry.key)) return "refused by the server";
  // The device may go by any membership since the last that it had synced.
  const first = own.findLastIndex((event) => event.origin_server_ts < (send?.syncedUpTo ?? 0));
  return own.length === 0 || own.slice(Math.max(0, first)).some(isOut) || first < 0 ? "not in the room" : undefined;
}

/** Every send that was accepted and not taken back is on the server once, in its device's order. */
export function expectDelivered(world: World, history: History, device: Device): void {
  const { accepted, refused } = device.tap;
  const sends = world.sends.filter((send) => send.device === device && send.key !== undefined);
  const isExcused = (send: Send) =>
    send.isWithdrawn ||
    send.key === send.target ||
    refused.get(send.key) === "M_DUPLICATE_ANNOTATION" ||
    isReplaced(send);
  // An edit or a vote that has failed gives way to the next one.
  const isReplaced = (send: Send) =>
    /edit|vote|poll end/.test(send.kind) &&
    sends.slice(sends.indexOf(send) + 1).some(({ kind, target }) => kind === send.kind && target === send.target) &&
    causeOf(history, device, send.roomId, { sendState: "failed", key: send.key }, send) !== undefined;
  // Reacting again as before gives the key of the reaction that is there, which another device may have sent.
  const lost = sends.filter((send) => !history.eventOf(send) && !isExcused(send) && !send.key.startsWith("$"));
  expect(
    lost.map(({ kind, text, key }) => ({ kind, text, key })),
    `what ${device.name} lost`,
  ).toEqual([]);

  for (const roomId of world.roomIds.values()) {
    const events = history.eventsIn(roomId);
    const places = sends
      .filter((send) => send.roomId === roomId && (send.text || send.answerIds) && accepted.has(send.key))
      .filter((send) => sends.find(({ key }) => key === send.key) === send)
      .map((send) => events.indexOf(history.eventOf(send)));
    expect(places, `the order of ${device.name}'s sends`).toEqual(places.toSorted((a, b) => a - b));
  }
  const unaccounted = [...accepted.keys()].filter((key) => !sends.some((send) => send.key === key));
  const unknown = world.sends.filter((send) => send.device === device && (send.key === undefined || send.isWithdrawn));
  expect(unaccounted.length, `events from ${device.name} that nobody asked for`).toBeLessThanOrEqual(
    unknown.length + device.retractions,
  );
}
