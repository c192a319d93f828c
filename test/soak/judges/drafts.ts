import type { Draft } from "matrix-stores";
import { expect } from "vitest";
import type { Device } from "../devices/device.js";
import type { World } from "../world.js";

/** Wherever any device has written a draft, each tab of this one shows its own last save, or nothing. */
export async function expectDrafts(world: World, device: Device): Promise<void> {
  // A key can come back as its event's ID.
  const idOf = (target?: string) => device.tap.accepted.get(target) ?? target;
  const plain = (draft?: Draft) =>
    draft && JSON.stringify([draft.text, draft.thread, idOf(draft.replyTo), idOf(draft.editing)]);
  await device.nextTab();
  for (const { roomId, thread } of [...world.devices.values()].flatMap(({ drafts }) => drafts)) {
    const own = device.drafts.find((place) => place.roomId === roomId && place.thread === thread);
    const shown = await Promise.all(device.tabs.map(async ({ app }) => plain(await app.draft(roomId, thread))));
    const possible = (own?.possible ?? [undefined]).map(plain);
    const right = possible.includes(shown[0]) ? shown[0] : possible[0];
    expect(shown, `the draft in each tab of ${device.name}`).toEqual(shown.map(() => right));
    world.countOnce(`checks: a draft is ${right ? "there" : "not there"}`, `${device.name} ${roomId} ${thread}`);
  }
  const texts = device.drafts.flatMap((place) => place.texts);
  const leaks = texts.filter((text) => device.tap.requests.some(({ body }) => body.includes(text)));
  expect(leaks, `the drafts that left ${device.name}`).toEqual([]);
}
