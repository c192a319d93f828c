import { setTimeout as delay } from "node:timers/promises";
import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import { isSlidingSync } from "../devices/wiretap.js";
import type { World } from "../world.js";
import type { History } from "./truth.js";

/** A device keeps 50, and an upload whose answer was lost can add as many again. */
const MOST_ONE_TIME_KEYS = 100;
export const IDLE_MS = 3000;
/** A poll, and a refresh with the poll that it repeats. */
const MOST_IDLE_REQUESTS = 4;

export function expectFewOneTimeKeys({ name, tap }: Device): void {
  expect(tap.mostOneTimeKeys, `${name}'s one-time keys on the server`).toBeLessThanOrEqual(MOST_ONE_TIME_KEYS);
}

/** Nothing happens on the server meanwhile, so the wait is the measurement. */
export async function expectQuiet(devices: Device[]): Promise<void> {
  const before = devices.map(({ tap }) => tap.requests.length);
  await delay(IDLE_MS);
  for (const [index, { name, tap }] of devices.entries()) {
    const requests = tap.requests.slice(before[index]).filter(({ method }) => method !== "OPTIONS");
    const paths = [...new Set(requests.map(({ path }) => path.replace(/\?.*/, "")))].join(", ");
    expect(requests.length, `${name}'s requests while idle (${paths})`).toBeLessThanOrEqual(MOST_IDLE_REQUESTS);
    expect(requests.filter(({ path }) => isSlidingSync(path)).length, `${name}'s sliding syncs while live`).toBe(0);
  }
}

/** What is stored is in step with what the server holds, and nothing of a finished send is left. */
export async function expectLittleStored(world: World, history: History, device: Device): Promise<void> {
  const stored = await (await device.nextTab()).app.stored();
  const events = [...world.roomIds.values()].flatMap((roomId) => history.eventsIn(roomId));
  const bytes = Object.values(stored).reduce((sum, table) => sum + table.bytes, 0);
  expect(bytes, `${device.name}'s stored bytes`).toBeLessThan(40_000 + 3 * JSON.stringify(events).length);
  expect(stored.journal.bytes, `${device.name}'s journal`).toBeLessThan(20_000);
  expect(stored.files.records, `${device.name}'s stored files`).toBe(0);
  expect(stored.encryption.records, `${device.name}'s records for encryption`).toBeLessThan(20);
}

export async function expectUnloaded(device: Device): Promise<void> {
  for (const { app } of device.tabs)
    expect(await app.loadedStores(), `${device.name}'s stores that nobody watches`).toBe(0);
}

export async function expectNothingLeft({ name, host }: Device): Promise<void> {
  expect(await host.leftovers(), `what ${name} holds after stop()`).toEqual([]);
}
