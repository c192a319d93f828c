import type { EventItem } from "matrix-stores";
import type { App } from "./devices/app.js";
import type { Device } from "./devices/device.js";
import type { Account } from "./servers.js";
import type { Step } from "./story/story.js";
import type { Send, World } from "./world.js";

/** A step, with its names looked up. `device` is missing when the user acts through the bare API. */
export interface Scene {
  readonly world: World;
  readonly step: Step;
  readonly account: Account;
  readonly device?: Device;
  readonly roomId?: string;
  readonly whom?: string;
}

/** By name: what a step does. */
export type Steps = Record<string, (scene: Scene) => Promise<unknown>>;

const TRIES = 5;

export const TRANSIENT = /^(ConnectionError|SendWaitingError)|^MatrixError.* (429|502)\b/;

/** Does `work` in one of the device's tabs, and like a user tries again if the network or the tab fails it. */
export async function inTab<T>(
  { device }: Scene,
  work: (app: App) => Promise<T>,
  tries = TRIES,
): Promise<T | undefined> {
  for (let left = tries; left > 0; left--) {
    const tab = await device.nextTab();
    try {
      return await work(tab.app);
    } catch (error) {
      if (!tab.isDead && (left === 1 || !TRANSIENT.test(String(error)))) throw error;
    }
  }
  return undefined;
}

/** Sends once: a user whose tab died cannot know whether to send again. */
export async function send(
  scene: Scene,
  details: Pick<Send, "kind" | "text" | "target" | "answerIds">,
  work: (app: App) => Promise<string>,
) {
  const { world, device, roomId } = scene;
  const known = { syncedUpTo: device.tap.syncedUpTo, startedAt: device.startedAt };
  const record: Send = { ...details, ...known, device, roomId, calledAt: Date.now() };
  world.sends.push(record);
  world.count(`sends: ${details.kind}`);
  record.key = await inTab(scene, work, 1);
  return record;
}

/** Gives `work` a message that the device shows, in the room or in a thread that it has open. */
export const onMessage =
  (work: (scene: Scene, item: EventItem) => Promise<unknown>, isOwn = false) =>
  async (scene: Scene) => {
    const { step, account, device, roomId } = scene;
    const threads = device.views.filter((view) => view.roomId === roomId && view.thread);
    const lists = await inTab(scene, (app) =>
      Promise.all([{ thread: undefined }, ...threads].map(({ thread }) => app.shown(roomId, { thread }))),
    );
    const items = (lists ?? [])
      .flat()
      .filter((item) => item.type === "m.room.message" && !item.redacted && (!isOwn || item.sender === account.userId))
      .sort((a, b) => b.timestamp - a.timestamp);
    if (items.length > 0) await work(scene, items[Math.min(step.back, items.length - 1)]);
  };

export function withdraw({ world, device }: Scene, matches: (sent: Send) => boolean): void {
  for (const sent of world.sends) if (sent.device === device && matches(sent)) sent.isWithdrawn = true;
}
