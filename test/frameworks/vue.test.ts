import { resolveObjectURL } from "node:buffer";
import { devices$, type Client } from "matrix-stores";
import {
  matrixPlugin,
  provideClient,
  useAction,
  useClient,
  useLoadState,
  useMediaUrl,
  useMembers,
  useRoom,
  useRooms,
  useSession,
  useStore,
  useSuspenseStore,
  useSyncStatus,
  useTimeline,
  useTyping,
} from "matrix-stores/vue";
import { failure, reactionTo, text } from "matrix-stores/testing";
import { expect, onTestFinished, test } from "vitest";
import {
  createApp,
  createSSRApp,
  defineComponent,
  effectScope,
  h,
  isProxy,
  nextTick,
  ref,
  Suspense,
  type App,
} from "vue";
import { renderToString } from "vue/server-renderer";
import { ada, bob, me, newClient, ROOM } from "../support/clients/clients.js";
import { bodiesOf, complaints, OTHER, subscriptionsTo, textsOf, twoRooms } from "./scene.js";

function chat(rendered: string[] = []) {
  const row = (tag: string, label: string) => (rendered.push(label), h(tag, label));
  const RoomRow = defineComponent((props) => () => row("li", props.room.name), { props: ["room"] });
  const MessageRow = defineComponent((props) => () => row("p", props.item.content.body), { props: ["item"] });
  return defineComponent(() => {
    const [session, sync, rooms, { items }] = [useSession(), useSyncStatus(), useRooms(), useTimeline(ROOM)];
    return () =>
      h("main", [
        h("h1", `${session.value.status}, ${sync.value.status}`),
        rooms.value.map((room) => h(RoomRow, { key: room.id, room })),
        items.value.filter((item) => item.kind === "event").map((item) => h(MessageRow, { key: item.key, item })),
      ]);
  });
}

function mount(app: App, client: Client, html = "") {
  const root = Object.assign(document.createElement("div"), { innerHTML: html });
  app.use(matrixPlugin, client).mount(root);
  onTestFinished(() => app.unmount());
  return root;
}

function inSetup<T>(client: Client, use: () => T) {
  let result!: T;
  mount(createApp({ setup: () => ((result = use()), () => null) }), client);
  return result;
}

test("a new message renders its own row and its room's row, and no others", async () => {
  const { client, deliver } = await twoRooms();
  const rendered: string[] = [];
  const root = mount(createApp(chat(rendered)), client);
  expect(rendered.splice(0)).toEqual(["Kitchen", "Garden", "one", "two"]);

  const three = text(bob, "three");
  await deliver(three);
  await expect.poll(() => textsOf(root, "p")).toEqual(["one", "two", "three"]);
  expect(rendered.splice(0).sort()).toEqual(["Kitchen", "three"]);

  await deliver(reactionTo(three, ada, "👍"));
  await expect.poll(() => rendered.filter((label) => label !== "Kitchen")).toEqual(["three"]);
});

test("a server's page hydrates with no mismatch although the client has restored, and then goes live", async () => {
  const { client } = await twoRooms();
  const said = complaints();
  const html = await renderToString(createSSRApp(chat()).use(matrixPlugin, newClient()));

  const root = mount(createSSRApp(chat()), client, html);
  expect(root.textContent).toBe("restoring, stopped");
  await nextTick();

  expect(textsOf(root, "h1, li, p")).toEqual(["signed-in, live", "Kitchen", "Garden", "one", "two"]);
  expect(said).toEqual([]);
});

test("a server subscribes to nothing, and renders nothing of an account", async () => {
  const { client, timeline } = await twoRooms();
  const watched = [client.rooms$, timeline.items$].map(subscriptionsTo);

  const html = await renderToString(createSSRApp(chat()).use(matrixPlugin, client));

  expect(html).toContain("restoring");
  expect(html).not.toContain("Kitchen");
  expect(watched.map(({ made }) => made())).toEqual([0, 0]);
});

test("useStore works in a bare effect scope, gives no proxy, and ends with the scope", async () => {
  const { timeline, deliver } = await twoRooms();
  const { open } = subscriptionsTo(timeline.items$);
  const scope = effectScope();
  const items = scope.run(() => useStore(timeline.items$))!;

  await deliver(text(bob, "three"));
  await expect.poll(() => bodiesOf(items.value)).toEqual(["one", "two", "three"]);
  expect(isProxy(items.value)).toBe(false);
  expect(open()).toBe(1);

  scope.stop();
  expect(open()).toBe(0);
});

test("refs and getters are followed, and the store that was left is let go", async () => {
  const { client, timeline, script } = await twoRooms();
  const { open } = subscriptionsTo(timeline.items$);
  const roomId = ref(ROOM);
  const { summary, items, loadOlder } = inSetup(client, () => ({
    summary: useRoom(roomId),
    ...useTimeline(() => roomId.value),
  }));
  expect([summary.value?.name, open()]).toEqual(["Kitchen", 1]);

  roomId.value = OTHER;

  expect(summary.value?.name).toBe("Garden");
  expect(bodiesOf(items.value)).toEqual([]);
  await expect.poll(() => bodiesOf(items.value)).toEqual(["weeds"]);
  expect(open()).toBe(0);

  script.on(/other.*\/messages$/, () => ({ chunk: [text(bob, "seeds")] }));
  const limited = { limited: true, prev_batch: "before", events: [text(bob, "roses")] };
  await script.sync({ rooms: { join: { [OTHER]: { timeline: limited } } } });
  await loadOlder();
  expect(bodiesOf(items.value)).toContain("seeds");
});

test("two arguments that change in one tick never load what the first alone would name", async () => {
  const { client } = await twoRooms();
  const [roomId, options] = [ref(ROOM), ref({})];
  inSetup(client, () => useTimeline(roomId, options));
  const between = subscriptionsTo(client.room(OTHER).timeline().items$);
  const wanted = subscriptionsTo(client.room(OTHER).timeline({ limit: 200 }).items$);

  roomId.value = OTHER;
  options.value = { limit: 200 };
  await nextTick();

  expect([between.made(), wanted.made()]).toEqual([0, 1]);
});

test("members and typing are live", async () => {
  const { client, update } = await twoRooms();
  const [members, typing] = inSetup(client, () => [useMembers(ROOM), useTyping(ROOM)] as const);

  await update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: [bob] } }] } });

  await expect.poll(() => typing.value).toEqual([bob]);
  await expect.poll(() => members.value.map(({ userId }) => userId)).toEqual([ada, bob, me]);
});

test("a media URL is revoked when its source goes", async () => {
  const { client, script } = await twoRooms();
  script.on(/\/download\//, () => new Response("picture"));
  const source = ref<string | undefined>("mxc://example.org/cat");
  const media = inSetup(client, () => useMediaUrl(source));
  await expect.poll(() => media.value.status).toBe("ready");
  const url = media.value.url!;
  expect(resolveObjectURL(url)).toBeDefined();

  source.value = undefined;

  expect(media.value.status).toBe("none");
  await expect.poll(() => resolveObjectURL(url)).toBeUndefined();
});

test("provideClient wins over the app's client, and with neither the error says what to do", () => {
  const inner = newClient();
  let found: Client | undefined;
  const Child = defineComponent(() => ((found = useClient()), () => null));

  mount(createApp({ setup: () => (provideClient(inner), () => h(Child)) }), newClient());

  expect(found).toBe(inner);
  expect(useRooms).toThrow("app.use(matrixPlugin, client)");
});

test("useLoadState follows its argument through loading", async () => {
  const { client } = await twoRooms();
  const roomId = ref(ROOM);
  const state = inSetup(client, () => useLoadState(() => client.room(roomId.value).timeline().items$));
  expect(state.value.status).toBe("ready");
  roomId.value = OTHER;
  expect(state.value.status).toBe("loading");
  await expect.poll(() => [state.value.status, bodiesOf(state.value.value)]).toEqual(["ready", ["weeds"]]);
});

function suspended(storeOf: (client: Client) => Parameters<typeof useSuspenseStore<readonly unknown[]>>[0]) {
  const Count = defineComponent(async () => {
    const list = await useSuspenseStore(storeOf(useClient()));
    return () => h("p", list.value.length);
  });
  return { render: () => h(Suspense, null, { default: () => h(Count), fallback: () => h("p", "waiting") }) };
}

test("useSuspenseStore waits for a value, and rejects with a failure", async () => {
  const { client, script } = await twoRooms();
  const root = mount(createApp(suspended(() => client.room(ROOM).members$)), client);
  expect(root.textContent).toBe("waiting");
  await expect.poll(() => root.textContent).toBe("3");

  script.on(/\/devices$/, () => failure(403, "M_FORBIDDEN"));
  const [failing, caught] = [createApp(suspended(devices$)), [] as unknown[]];
  failing.config.errorHandler = (error) => void caught.push(error);
  // Vue warns that the component has no render function.
  complaints();
  mount(failing, client);
  await expect.poll(() => caught).toMatchObject([{ errcode: "M_FORBIDDEN" }]);
});

test("useSuspenseStore neither holds up a server nor upsets hydration", async () => {
  const page = suspended((client) => client.room(ROOM).members$);
  const html = await renderToString(createSSRApp(page).use(matrixPlugin, newClient()));
  expect(html).toBe("<p>0</p>");
  const [{ client }, said] = [await twoRooms(), complaints()];
  const root = mount(createSSRApp(page), client, html);
  await expect.poll(() => root.textContent).toBe("3");
  expect(said).toEqual([]);
});

test("useAction shows that it is pending, and why it failed", async () => {
  const { run, pending, error } = inSetup(newClient(), () => useAction((why: string) => Promise.reject(Error(why))));
  run("no");
  expect([pending.value, error.value]).toEqual([true, undefined]);
  await expect.poll(() => [pending.value, error.value?.message]).toEqual([false, "no"]);
});
