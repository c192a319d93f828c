import { resolveObjectURL } from "node:buffer";
import { devices$, mediaUrl$, publicRooms, type Client, type RoomSummary, type TimelineItem } from "matrix-stores";
import {
  MatrixProvider,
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
} from "matrix-stores/react";
import { failure, reactionTo, state, text } from "matrix-stores/testing";
import { Component, memo, StrictMode, Suspense, version, type ReactNode } from "react";
import { flushSync, version as domVersion } from "react-dom";
import { createRoot, hydrateRoot, type Root } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { ada, bob, founding, joined, joinedRoom, me, newClient, ROOM } from "../../support/clients/clients.js";
import { deferred } from "../../support/clients/deferred.js";
import { collectGarbage } from "../../support/clients/garbage.js";
import { openWindow } from "../../support/frameworks/dom.js";

const OTHER = "!other:example.org";
const named = (name: string) => ({ state: { events: [...founding(), state(ada, "m.room.name", { name })] } });
const bodyOf = (item: TimelineItem) => (item.kind === "event" ? String(item.content.body) : item.kind);

const provided = (client: Client, children: ReactNode) => (
  <StrictMode>
    <MatrixProvider client={client}>{children}</MatrixProvider>
  </StrictMode>
);

/** A warning from React fails the test. */
function closeAfterTest(root: Root) {
  const warnings = vi.spyOn(console, "error");
  onTestFinished(async () => {
    root.unmount();
    // React's scheduler looks at `window` once more.
    await new Promise((resolve) => setImmediate(resolve));
    const calls = [...warnings.mock.calls];
    warnings.mockRestore();
    expect(calls).toEqual([]);
  });
}

function mount(client: Client, children: ReactNode) {
  const element = openWindow();
  const root = createRoot(element);
  closeAfterTest(root);
  const render = (next: ReactNode) => flushSync(() => root.render(provided(client, next)));
  render(children);
  return { render, shown: () => element.textContent };
}

test("each project tests the React that it is named for", ({ task }) => {
  const major = task.file.projectName === "react-18" ? 18 : 19;
  expect([parseInt(version), parseInt(domVersion)]).toEqual([major, major]);
});

test("a new message renders its own row and its room's row, and no others", async () => {
  const { client, script, deliver } = await joinedRoom({ first: named("Kitchen") });
  await script.sync(joined(named("Garden"), OTHER));
  const first = text(ada, "one");
  await deliver(first, text(bob, "two"));
  const rendered = new Set<string>();
  const Row = ({ label }: { label: string }) => (rendered.add(label), `${label} `);
  const RoomRow = memo(({ room }: { room: RoomSummary }) => <Row label={room.name} />);
  const ItemRow = memo(({ item }: { item: TimelineItem }) => <Row label={bodyOf(item)} />);
  const Rooms = () => useRooms().map((room) => <RoomRow key={room.id} room={room} />);
  const Items = () => useTimeline(ROOM, {}).items.map((item) => <ItemRow key={item.key} item={item} />);
  const Bystander = () => <Row label={`${useSession().status} ${useRoom(OTHER)?.name} ${useTyping(ROOM).length}`} />;
  const { shown } = mount(client, [<Rooms key="rooms" />, <Items key="items" />, <Bystander key="bystander" />]);
  expect(shown()).toBe("Kitchen Garden day one two signed-in Garden 0 ");

  rendered.clear();
  await deliver(text(ada, "three"));
  await expect.poll(shown).toContain("three");
  expect(rendered).toEqual(new Set(["Kitchen", "three"]));

  rendered.clear();
  await deliver(reactionTo(first, ada, "👍"));
  await expect.poll(() => [...rendered].filter((label) => label !== "Kitchen")).toEqual(["one"]);
});

test("a selection that stays equal keeps its identity, also when the selector is written inline", async () => {
  const { client, script, deliver } = await joinedRoom({ first: named("Kitchen") });
  const seen: string[][] = [];
  function Names() {
    const names = useStore(
      useClient().rooms$,
      (rooms) => rooms.map(({ name }) => name),
      (a, b) => a.join() === b.join(),
    );
    seen.push(names);
    return names.join();
  }
  const Preview = () => useRoom(ROOM)?.preview?.body;
  const tree = () => [<Names key="names" />, <Preview key="preview" />];
  const { render, shown } = mount(client, tree());
  const [renders, kept] = [seen.length, seen.at(-1)];

  await deliver(text(ada, "hello"));
  await expect.poll(shown).toBe("Kitchenhello");
  expect(seen).toHaveLength(renders);
  render(tree());
  expect(seen.at(-1)).toBe(kept);

  await script.sync(joined(named("Garden"), OTHER));
  await expect.poll(shown).toContain("Garden");
});

test("a selector that makes a new object each time does not loop, and follows its props", async () => {
  const { client } = await joinedRoom({ first: named("Kitchen") });
  const Field = ({ name }: { name: "id" | "name" }) =>
    useStore(client.rooms$, (rooms) => ({ value: rooms[0]?.[name] })).value;
  const { render, shown } = mount(client, <Field name="name" />);
  expect(shown()).toBe("Kitchen");
  render(<Field name="id" />);
  expect(shown()).toBe(ROOM);
});

test("hooks load lazy stores, and never show one room's data for another", async () => {
  const { client, script, update } = await joinedRoom();
  await script.sync(joined({ ...named("Garden"), timeline: { events: [text(bob, "beans")] } }, OTHER));
  await update({ ephemeral: { events: [{ type: "m.typing", content: { user_ids: [ada, me] } }] } });
  const View = ({ id }: { id: string }) =>
    [useMembers(id).map(({ name }) => name), useTyping(id), useTimeline(id).items.map(bodyOf)].join("|");
  const { render, shown } = mount(client, <View id={ROOM} />);
  await expect.poll(shown).toBe(`Ada,Bob,Me|${ada}|`);

  render(<View id={OTHER} />);
  expect(shown()).toBe("||");
  await expect.poll(shown).toBe("Ada,Bob,Me||day,beans");
});

test("useTimeline pages back, with functions that keep their identity", async () => {
  const [older, newer] = [text(ada, "older"), text(ada, "newer")];
  const timeline = { events: [newer], limited: true, prev_batch: "before" };
  const { client, script } = await joinedRoom({ first: { timeline } });
  script.on(/\/messages$/, () => ({ chunk: [older], start: "before" }));
  const loaders = new Set<() => Promise<void>>();
  function View() {
    const { items, paging, loadOlder } = useTimeline(ROOM, { limit: 200 });
    loaders.add(loadOlder);
    return `${items.map(bodyOf)} ${paging.older}`;
  }
  const { shown } = mount(client, <View />);
  await expect.poll(shown).toBe("day,newer idle");
  await [...loaders][0]!();
  await expect.poll(shown).toBe("day,older,newer end");
  expect(loaders.size).toBe(1);
});

test("useMediaUrl downloads once under StrictMode, and revokes the URL on leaving", async () => {
  const { client, script } = await joinedRoom();
  script.on(/\/thumbnail\//, () => new Response("pixels", { headers: { "content-type": "image/png" } }));
  function Picture({ source }: { source?: string }) {
    const { status, url } = useMediaUrl(source, { thumbnail: { width: 32, height: 32 } });
    return url ?? status;
  }
  const { render, shown } = mount(client, <Picture source="mxc://example.org/moth" />);
  await expect.poll(shown).toMatch(/^blob:/);
  const url = shown()!;
  expect(await resolveObjectURL(url)?.text()).toBe("pixels");
  expect(script.asked(/\/thumbnail\//)).toHaveLength(1);

  render(<Picture />);
  expect(shown()).toBe("none");
  await expect.poll(() => resolveObjectURL(url)).toBeUndefined();
});

function Page() {
  const names = useStore(useClient().rooms$, (rooms) => rooms.map(({ name }) => name));
  return <p>{[useSession().status, useSyncStatus().status, names, useTimeline(ROOM).items.length].join("|")}</p>;
}

test("a server renders what its client has", async () => {
  const { client } = await joinedRoom({ first: named("Kitchen") });
  expect(renderToString(provided(client, <Page />))).toBe("<p>signed-in|live|Kitchen|0</p>");
});

test("hydration matches the server's page, even if the browser's client has restored by then", async () => {
  const html = renderToString(provided(newClient(), <Page />));
  expect(html).toBe("<p>restoring|stopped||0</p>");
  const { client, deliver } = await joinedRoom({ first: named("Kitchen") });
  await deliver(text(ada, "hello"));

  const element = openWindow(html);
  const paragraph = element.firstChild;
  const onRecoverableError = vi.fn();
  closeAfterTest(hydrateRoot(element, provided(client, <Page />), { onRecoverableError }));

  await expect.poll(() => element.textContent).toBe("signed-in|live|Kitchen|2");
  expect(element.firstChild).toBe(paragraph);
  expect(onRecoverableError).not.toHaveBeenCalled();
});

test("useLoadState tells a timeline that is loading from an empty one", async () => {
  const { client, room } = await joinedRoom();
  const Probe = () => useLoadState(room.timeline({ limit: 5 }).items$).status;
  const { shown } = mount(client, <Probe />);
  expect(shown()).toBe("loading");
  await expect.poll(shown).toBe("ready");
});

test("useSuspenseStore suspends on each store in turn, loads each once, and lets go on unmounting", async () => {
  const { client, script } = await joinedRoom();
  const devices = deferred();
  script.on(/\/download\//, () => new Response("picture"));
  script.on(/\/devices$/, () => devices.promise);
  // This store unloads as soon as nothing watches it.
  const picture$ = mediaUrl$(client, "mxc://example.org/a");
  const Probe = () => `${useSuspenseStore(picture$).status} ${useSuspenseStore(devices$(client)).length}`;
  const { shown, render } = mount(
    client,
    <Suspense fallback="waiting">
      <Probe />
    </Suspense>,
  );
  await script.nth(/\/devices$/);
  expect(shown()).toBe("waiting");
  devices.resolve({ devices: [{ device_id: "A" }] });
  await expect.poll(shown, { timeout: 10_000 }).toBe("ready 1");
  expect([script.asked(/\/download\//).length, script.asked(/\/devices$/).length]).toEqual([1, 1]);

  render(null);
  await expect.poll(() => picture$.get().status).toBe("loading");
});

test("useSuspenseStore asks for a paged list once, even if garbage is collected while it waits", async () => {
  const { client, script } = await joinedRoom();
  script.on(/publicRooms$/, async () => {
    await collectGarbage();
    return { chunk: [{ room_id: ROOM }] };
  });
  const Probe = () => useSuspenseStore(publicRooms(client).items$).length;
  const { shown } = mount(
    client,
    <Suspense fallback="waiting">
      <Probe />
    </Suspense>,
  );
  await expect.poll(shown, { timeout: 10_000 }).toBe("1");
  expect(script.asked(/publicRooms$/)).toHaveLength(1);
});

test("useSuspenseStore does not hang on a store that loads as soon as it is watched", async () => {
  const client = newClient();
  await client.start();
  // Nobody is signed in, so there is nothing to fetch.
  const Probe = () => useSuspenseStore(devices$(client)).length;
  const element = openWindow();
  const root = createRoot(element);
  closeAfterTest(root);
  // The second render of StrictMode would hide it.
  root.render(
    <Suspense fallback="waiting">
      <Probe />
    </Suspense>,
  );
  await expect.poll(() => element.textContent, { timeout: 10_000 }).toBe("0");
});

test("useSuspenseStore throws a failure to the error boundary", async () => {
  const { client, script } = await joinedRoom();
  script.on(/\/devices$/, () => failure(403, "M_FORBIDDEN"));
  class Boundary extends Component<{ children: ReactNode }> {
    state = { errcode: undefined };
    static getDerivedStateFromError = ({ errcode }) => ({ errcode });
    render = () => this.state.errcode ?? this.props.children;
  }
  const Probe = () => useSuspenseStore(devices$(client)).length;
  const { shown } = mount(
    client,
    <Boundary>
      <Suspense fallback="waiting">
        <Probe />
      </Suspense>
    </Boundary>,
  );
  // React logs what a boundary catches.
  const logged = vi.mocked(console.error).mockImplementation(() => undefined);
  await expect.poll(shown, { timeout: 10_000 }).toBe("M_FORBIDDEN");
  logged.mockClear();
});

test("useSuspenseStore neither holds up a server nor upsets hydration", async () => {
  const Probe = () => <p>{useSuspenseStore(useClient().room(ROOM).members$).length}</p>;
  const page = (
    <Suspense fallback="waiting">
      <Probe />
    </Suspense>
  );
  const html = renderToString(provided(newClient(), page));
  expect(html).toContain("<p>0</p>");
  const { client } = await joinedRoom();
  const element = openWindow(html);
  const onRecoverableError = vi.fn();
  closeAfterTest(hydrateRoot(element, provided(client, page), { onRecoverableError }));
  await expect.poll(() => element.textContent, { timeout: 10_000 }).toBe("3");
  expect(onRecoverableError).not.toHaveBeenCalled();
});

test("useAction runs the latest function, and shows that it is pending and why it failed", async () => {
  const runs = new Set<() => void>();
  const gate = deferred();
  function Probe({ word }: { word: string }) {
    const { run, pending, error } = useAction(() => gate.promise.then(() => Promise.reject(new Error(word))));
    if (word !== "mounting") runs.add(run);
    return pending ? "pending" : (error?.message ?? "idle");
  }
  const client = newClient();
  const { shown, render } = mount(client, <Probe word="mounting" />);
  for (const word of ["old", "new"]) render(<Probe word={word} />);
  expect([shown(), runs.size]).toEqual(["idle", 1]);
  runs.forEach((run) => run());
  await expect.poll(shown).toBe("pending");
  gate.resolve();
  await expect.poll(shown).toBe("new");
});

test("a hook outside the provider says what is missing", () => {
  expect(() => renderToString(<Page />)).toThrow(/inside <MatrixProvider/);
});
