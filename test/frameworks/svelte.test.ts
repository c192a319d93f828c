import { resolveObjectURL } from "node:buffer";
import {
  useAction,
  useLoadState,
  useMediaUrl,
  useMembers,
  useRoom,
  useRooms,
  useStore,
  useTimeline,
  useTyping,
} from "matrix-stores/svelte";
import { text } from "matrix-stores/testing";
import { flushSync, hydrate, mount, unmount, type Component } from "svelte";
import { expect, inject, onTestFinished, test } from "vitest";
import { bob, ROOM } from "../support/clients/clients.js";
import { bodiesOf, complaints, OTHER, subscriptionsTo, textsOf, twoRooms } from "./scene.js";
import Chat from "./svelte/Chat.svelte";
import Dollar from "./svelte/Dollar.svelte";
import Probe from "./svelte/Probe.svelte";
import { effect, state } from "./svelte/runes.svelte.js";
import Unprovided from "./svelte/Unprovided.svelte";

function show(component: Component, props: object, html?: string) {
  const root = Object.assign(document.createElement("div"), { innerHTML: html ?? "" });
  const options = { target: root, props, recover: false };
  const app = html ? hydrate(component, options) : mount(component, options);
  let closed: Promise<void> | undefined;
  const close = () => (closed ??= unmount(app));
  onTestFinished(close);
  return { root, close };
}

test("a new message renders its own row and its room's row, and no others", async () => {
  const { client, deliver } = await twoRooms();
  const rendered: string[] = [];
  const { root } = show(Chat, { client, roomId: ROOM, rendered });
  flushSync();
  expect(rendered.splice(0).sort()).toEqual(["Garden", "Kitchen", "one", "two"]);

  await deliver(text(bob, "three"));

  await expect.poll(() => textsOf(root, "p")).toEqual(["one", "two", "three"]);
  expect(rendered.sort()).toEqual(["Kitchen", "three"]);
});

test.each([
  ["Chat", Chat, ["restoring, stopped"], ["signed-in, live", "Kitchen", "Garden", "one", "two"]],
  ["Unprovided", Unprovided, [], ["Kitchen", "Garden"]],
] as const)("%s hydrates with no mismatch although the client has restored", async (name, component, before, after) => {
  const { client } = await twoRooms();
  const said = complaints();

  const { root } = show(component, { client, roomId: ROOM }, inject("sveltePages")[name]);
  // Svelte mends most mismatches in silence, so look at what the first pass left.
  expect(textsOf(root, "h1, li, p")).toEqual(before);
  flushSync();

  expect(textsOf(root, "h1, li, p")).toEqual(after);
  expect(said).toEqual([]);
});

test("$store works on a store as it is, and unsubscribes", async () => {
  const { timeline, deliver } = await twoRooms();
  const { open } = subscriptionsTo(timeline.items$);
  const { root, close } = show(Dollar, { store: timeline.items$ });

  await deliver(text(bob, "three"));
  await expect.poll(() => textsOf(root, "p")).toEqual(["one", "two", "three"]);
  expect(open()).toBe(1);

  await close();
  expect(open()).toBe(0);
});

test("useStore works outside a component, and runs an effect once a change", async () => {
  const { timeline, deliver } = await twoRooms();
  const { open } = subscriptionsTo(timeline.items$);
  const items = useStore(timeline.items$);
  expect(items.current).toBe(timeline.items$.get());
  const counts: number[] = [];
  const stop = effect(() => void counts.push(bodiesOf(items.current).length));
  flushSync();

  await deliver(text(bob, "three"));
  await expect.poll(() => counts).toEqual([2, 3]);

  stop();
  await expect.poll(open).toBe(0);
});

test("getters are followed, and a store is let go when it is left or the component goes", async () => {
  const { client, timeline } = await twoRooms();
  const [kitchen, garden] = [timeline, client.room(OTHER).timeline()].map(({ items$ }) => subscriptionsTo(items$));
  const roomId = state(ROOM);
  const use = () => {
    const [summary, { items }] = [useRoom(() => roomId.value), useTimeline(() => roomId.value)];
    return () => `${summary.current?.name}: ${bodiesOf(items.current)}`;
  };
  const { root, close } = show(Probe, { client, use });
  await expect.poll(() => root.textContent).toBe("Kitchen: one,two");

  roomId.value = OTHER;
  await expect.poll(() => root.textContent).toBe("Garden: weeds");
  expect([kitchen.open(), garden.open()]).toEqual([0, 1]);

  await close();
  await expect.poll(garden.open).toBe(0);
});

test("members and typing are live", async () => {
  const { client, update } = await twoRooms();
  const use = () => {
    const [members, typing] = [useMembers(ROOM), useTyping(ROOM)];
    return () => `${members.current.map(({ name }) => name)}: ${typing.current}`;
  };
  const { root } = show(Probe, { client, use });

  await update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: [bob] } }] } });

  await expect.poll(() => root.textContent).toBe(`Ada,Bob,Me: ${bob}`);
});

test("media is fetched once, and its URL is revoked when the component goes", async () => {
  const { client, script } = await twoRooms();
  script.on(/\/download\//, () => new Response("picture"));
  const use = () => {
    const media = useMediaUrl("mxc://example.org/cat");
    return () => media.current.url;
  };
  const { root, close } = show(Probe, { client, use });
  await expect.poll(() => root.textContent).toMatch(/^blob:/);
  const url = root.textContent;
  expect(resolveObjectURL(url)).toBeDefined();

  await close();

  await expect.poll(() => resolveObjectURL(url)).toBeUndefined();
  expect(script.asked(/\/download\//)).toHaveLength(1);
});

test("with no client, the error says what to do", () => {
  expect(useRooms).toThrow("setClient(client)");
});

test("useLoadState tells a timeline that is loading from one that has loaded", async () => {
  const { client } = await twoRooms();
  const use = () => {
    const loading = useLoadState(() => client.room(OTHER).timeline().items$);
    return () => `${loading.current.status} ${bodiesOf(loading.current.value).join()}`;
  };
  const { root } = show(Probe, { client, use });
  flushSync();
  expect(root.textContent).toBe("loading ");
  await expect.poll(() => root.textContent).toBe("ready weeds");
});

test("useAction shows that it is pending, and why it failed", async () => {
  const { run, pending, error } = useAction((why: string) => Promise.reject(new Error(why)));
  const seen: unknown[] = [];
  onTestFinished(effect(() => void seen.push([pending.current, error.current?.message])));
  flushSync();
  run("no");
  flushSync();
  await expect
    .poll(() => seen)
    .toEqual([
      [false, undefined],
      [true, undefined],
      [false, "no"],
    ]);
});
