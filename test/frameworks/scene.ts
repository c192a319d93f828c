import type { Store, TimelineItem } from "matrix-stores";
import { state, text } from "matrix-stores/testing";
import { onTestFinished, vi } from "vitest";
import { ada, founding, joined, joinedRoom } from "../support/clients/clients.js";

export const OTHER = "!other:example.org";

/** A live client in Kitchen, whose timeline is loaded, and in Garden, which was active before it. */
export async function twoRooms() {
  const scene = await joinedRoom();
  const named = (name: string) => state(ada, "m.room.name", { name });
  const garden = { state: { events: [...founding(), named("Garden")] }, timeline: { events: [text(ada, "weeds")] } };
  await scene.script.sync(joined(garden, OTHER));
  await scene.update({
    state: { events: [named("Kitchen")] },
    timeline: { events: [text(ada, "one"), text(ada, "two")] },
  });
  return scene;
}

export const bodiesOf = (items: readonly TimelineItem[]) =>
  items.flatMap((item) => (item.kind === "event" ? [item.content.body] : []));

export const textsOf = (root: Element, selector: string) =>
  [...root.querySelectorAll(selector)].map((element) => element.textContent);

/** Counts the subscriptions to `store` that are made from now on. */
export function subscriptionsTo(store: Store<unknown>) {
  const { mock } = vi.spyOn(store, "subscribe");
  return { made: () => mock.calls.length, open: () => mock.results.filter(({ value }) => !value.closed).length };
}

/** What goes to the console for the rest of the test, which is where both frameworks report a hydration mismatch. */
export function complaints() {
  const said: unknown[] = [];
  for (const level of ["warn", "error"] as const) {
    const spy = vi.spyOn(console, level).mockImplementation((...words) => said.push(words));
    onTestFinished(() => spy.mockRestore());
  }
  return said;
}
