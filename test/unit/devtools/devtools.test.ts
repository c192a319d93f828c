import { fetchSupportContacts, loaded, loadState$, permissions$, type Client } from "matrix-stores";
import { mountDevtools } from "matrix-stores/devtools";
import { accountManagementUrl } from "matrix-stores/oauth";
import { hang, reactionTo, replay, text } from "matrix-stores/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { ada, bob, collect, joinedRoom, ROOM, session } from "../../support/clients/clients.js";
import { collectGarbage } from "../../support/clients/garbage.js";
import { openWindow } from "../../support/frameworks/dom.js";

const panelRoot = () => document.querySelector("matrix-stores-devtools")!.shadowRoot!;

/** Mounts the panel, and gives what presses one of its buttons or labels. */
function panelFor(client: Client) {
  openWindow();
  onTestFinished(mountDevtools(client));
  const find = (name: string) =>
    [...panelRoot().querySelectorAll<HTMLElement>("button, label")].find((one) => one.textContent.trim() === name);
  return async (name: string) => {
    await expect.poll(() => find(name)).toBeDefined();
    find(name)!.click();
  };
}

/** Starts a recording, and gives what exports it without text. */
async function recording(client: Client) {
  const press = panelFor(client);
  await press("Record");
  return async () => {
    // jsdom cannot download.
    const saved = vi.spyOn(URL, "createObjectURL").mockReturnValue("#");
    await press("Export");
    const file = saved.mock.calls[0][0] as Blob;
    saved.mockRestore();
    return file.text();
  };
}

async function replayed(json: string) {
  const { client, step } = await replay(JSON.parse(json));
  onTestFinished(() => client.stop());
  await step(Infinity);
  return client;
}

test("offline, requests that carry no token fail too", async () => {
  const { client, script } = await joinedRoom();
  await panelFor(client)("Offline");
  const results = await Promise.allSettled([fetchSupportContacts(client), accountManagementUrl(client)]);
  expect(script.asked(/well-known|auth_metadata/)).toEqual([]);
  expect(results).toMatchObject(results.map(() => ({ reason: { name: "ConnectionError" } })));
});

test("an export without text has none in the odd corners of an event either", async () => {
  const { client, deliver } = await joinedRoom();
  const exported = await recording(client);
  const first = text(ada, "leak", { "m.mentions": { user_ids: [bob] }, info: { mimetype: "image/svg+xml" } });
  const bundle = { "m.annotation": { chunk: [{ type: "m.reaction", key: "leak-key", count: 1 }] } };
  await deliver(
    first,
    text(ada, "leak", { form: { "leak in a name": 1, format: "leak-format", user_ids: ["leak-id"] } }),
    { ...text(ada, "leak", { filename: "leak-state.txt" }), state_key: "" },
    { ...text(ada, "leak"), unsigned: { prev_content: { filename: "leak-old.txt" }, "m.relations": bundle } },
    ...["👍🏽", "🇫🇷", "1️⃣"].map((key) => reactionTo(first, bob, key)),
  );
  const json = await exported();
  expect(json.match(/leak[^"]*/g)).toBeNull();
  for (const kept of ["👍🏽", "🇫🇷", "1️⃣", `"user_ids":["${bob}"]`, "image/svg+xml", "m.annotation", '"msgtype":"m.text"'])
    expect(json).toContain(kept);
});

test("a user ID is not taken for the name of a secret", async () => {
  const { client, script } = await joinedRoom();
  const exported = await recording(client);
  const content = { "@secretary:example.org": [ROOM], "@ada:private.example": [ROOM] };
  await script.sync({ account_data: { events: [{ type: "m.direct", content }] } });
  expect(await loaded((await replayed(await exported())).accountData$("m.direct"))).toEqual(content);
});

test("all that is below the name of a secret is left out", async () => {
  const { client, script } = await joinedRoom();
  const exported = await recording(client);
  await script.sync({
    account_data: { events: [{ type: "org.example", content: { secrets: { git: "x" }, on: true } }] },
  });
  const content = await loaded((await replayed(await exported())).accountData$("org.example"));
  expect(content).toEqual({ secrets: "left-out", on: true });
});

test("an export replays the next account's wait for its first sync", async () => {
  const { client, script, deliver } = await joinedRoom();
  const exported = await recording(client);
  await deliver(text(ada, "bye"));
  await client.signOut();
  script.on(/\/sync$/, hang);
  await client.signIn({ ...session, userId: bob });
  const { rooms$, session$ } = await replayed(await exported());
  expect([session$.get(), loadState$(rooms$).get()]).toMatchObject([{ userId: bob }, { status: "loading", value: [] }]);
});

test("a store is listed even if the app holds only its subscription", async () => {
  const { client, room } = await joinedRoom();
  collect(permissions$(room));
  await collectGarbage();
  panelFor(client);
  await expect.poll(() => panelRoot().textContent).toContain(`permissions ${ROOM}`);
});
