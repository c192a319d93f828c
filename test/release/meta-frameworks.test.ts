import type { Page } from "playwright-core";
import { afterAll, describe, expect, test } from "vitest";
import { sharedRoom } from "../support/bare-api/rooms.js";
import { launchBrowser, openPage } from "../support/browser/browser.js";
import { signIn, write } from "../support/browser/example.js";
import { ENCRYPTED_ROOM, newDevice, readings, sealedEvents, timelineOf } from "../support/clients/encrypted.js";
import { startSynapse } from "../support/servers/synapse.js";
import { installNode, scratchApp } from "./scratch-app.js";

const VITE_ADDRESS = "--host $HOST --port $PORT --strictPort";

// Quickest install first, so that the others go on behind its tests.
const FRAMEWORKS = [
  {
    name: "Vite",
    sources: {
      vite: ".",
      "next/app/client.ts": "src/client.ts",
      "next/app/matrix.tsx": "src/matrix.tsx",
      "next/app/chat.tsx": "src/chat.tsx",
    },
    build: "vite build",
    start: `vite preview ${VITE_ADDRESS}`,
    dev: `vite ${VITE_ADDRESS}`,
    component: "src/chat.tsx",
    clientModule: "src/client.ts",
    rendered: ['<div id="root"></div>'],
  },
  {
    name: "SvelteKit",
    sources: { sveltekit: "." },
    build: "vite build",
    start: "node build",
    dev: `vite dev ${VITE_ADDRESS}`,
    component: "src/routes/+page.svelte",
    clientModule: "src/client.ts",
    rendered: ["<output>restoring, wait</output>"],
  },
  {
    name: "Next.js",
    sources: { next: "." },
    build: "next build",
    start: "next start --hostname $HOST --port $PORT",
    dev: "next dev --hostname $HOST --port $PORT",
    component: "app/chat.tsx",
    clientModule: "app/client.ts",
    rendered: ["<output>restoring, wait</output>", "<p>No rooms</p>"],
  },
  {
    name: "Nuxt",
    sources: { nuxt: "." },
    build: "nuxt build",
    start: "node .output/server/index.mjs",
    dev: "nuxt dev --host $HOST --port $PORT",
    component: "app/app.vue",
    clientModule: "app/plugins/matrix.ts",
    reloadsForClient: true,
    rendered: ["<output>restoring, wait</output>", "<p>No rooms</p>"],
  },
];

const nodePath = installNode();
const frameworks = FRAMEWORKS.map((framework) => ({ ...framework, app: scratchApp(framework.sources, nodePath) }));
const [synapse, browser] = await Promise.all([startSynapse(), launchBrowser()]);
afterAll(() => Promise.all([browser.close(), synapse.stop()]));

/** Runs in the page. One loop never has two `/sync` requests open, and two loops nearly always do. */
function countSyncs() {
  const { fetch } = window;
  let open = 0;
  window.mostSyncsAtOnce = 0;
  window.fetch = (request, init) => {
    if (!String(request.url ?? request).includes("/v3/sync?")) return fetch(request, init);
    window.mostSyncsAtOnce = Math.max(window.mostSyncsAtOnce, ++open);
    return fetch(request, init).finally(() => open--);
  };
}

const syncLoops = (page: Page) => page.evaluate(() => window.mostSyncsAtOnce);

/** A client that was left running does not sync while another of its name leads, but it does wait for the lock. */
const runningClients = (page: Page) =>
  page.evaluate(async () => {
    const { held, pending } = await navigator.locks.query();
    return [...held, ...pending].filter(({ name }) => name.endsWith(":leader")).length;
  });

/** Bob signs in on the page. He shares an encrypted room with Ada, whose client is in this process. */
async function visit(url: string) {
  const { ada, bob, roomId } = await sharedRoom(synapse.url, ENCRYPTED_ROOM());
  const adas = await newDevice(ada);
  const timeline = await timelineOf(adas, roomId);

  const page = await openPage(browser, "about:blank");
  const complaints = [];
  page.on("console", (message) => {
    // Chromium logs every 404, which is how a homeserver says that an account has no backup, for one.
    const isHomeservers = message.location().url.startsWith(`${synapse.url}/`);
    if (["warning", "error", "assert"].includes(message.type()) && !isHomeservers) complaints.push(message.text());
  });
  await page.addInitScript(countSyncs);
  await page.goto(url);
  await page.getByLabel("Homeserver").fill(synapse.url);
  await signIn(page, bob);

  let sent = 0;
  async function converse() {
    await page.getByText("signed-in, set-up-recovery").waitFor();
    const [question, answer] = [`question ${++sent}`, `answer ${++sent}`];
    await write(page, question);
    await expect.poll(() => readings(timeline)).toContain(question);
    await adas.room(roomId).sendText(answer);
    await page.getByText(answer).waitFor();
    expect(await sealedEvents(ada, roomId)).toHaveLength(sent);
  }
  return { page, bob, complaints, converse };
}

describe.each(frameworks)(
  "$name",
  ({ app, build, start, dev, component, clientModule, rendered, reloadsForClient }) => {
    /** Only a development build reports every mismatch, so both kinds are put through this. */
    async function hydrateAndSend(command: string) {
      const { url, html } = await app.serve(command);
      for (const markup of rendered) expect(html).toContain(markup);
      const visitor = await visit(url);
      await visitor.converse();
      await visitor.page.reload();
      await visitor.converse();
      expect(visitor.complaints).toEqual([]);
      return visitor;
    }

    test("its build hydrates quietly, signed out and signed in, and sends encrypted messages", async () => {
      await app.run(build);
      const { page } = await hydrateAndSend(start);
      expect(await syncLoops(page)).toBe(1);
    });

    test("so does its development server, where hot reloads leave one sync loop", async () => {
      const { page, complaints, converse } = await hydrateAndSend(dev);
      const loadedAt = () => page.evaluate(() => performance.timeOrigin);
      const before = await loadedAt();
      async function expectOneLoop() {
        await converse();
        expect([await syncLoops(page), await runningClients(page), complaints]).toEqual([1, 1, []]);
      }

      app.edit(component, "<h1>Chat</h1>", "<h1>Edited</h1>");
      await page.getByRole("heading", { name: "Edited" }).waitFor();
      await expectOneLoop();
      expect(await loadedAt()).toBe(before);

      const replaced = page.waitForEvent("console", (message) => message.text() === "The new client syncs.");
      app.edit(
        clientModule,
        "createClient({",
        `createClient({ fetch: (...call) => (console.log("The new client syncs."), fetch(...call)),`,
      );
      await replaced;
      await expectOneLoop();
      expect((await loadedAt()) !== before).toBe(Boolean(reloadsForClient));
    });
  },
);

test("a hot reload that does leave a second loop, or a waiting client, is noticed", async () => {
  const [{ app, dev, clientModule }] = frameworks;
  const { page, bob, converse } = await visit((await app.serve(dev)).url);
  await converse();
  // Of these two, only the one with another name gets to sync.
  const strays = `void createClient({ encryption: encryption() }).start();
    const stray = createClient({ name: "stray" });
    void stray.signIn(${JSON.stringify(bob.session)}).then(stray.start);`;
  app.edit(clientModule, "export", `${strays} export`);
  await expect.poll(async () => [await syncLoops(page), await runningClients(page)]).toEqual([2, 3]);
});
