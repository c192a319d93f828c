import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished, test, vi } from "vitest";
import { launchBrowser, openPage } from "../support/browser/browser.js";
import { createRoomWith } from "../support/bare-api/conversation.js";
import { messages, openRoom, roomNames, signIn, write } from "../support/browser/example.js";
import { approveAs } from "../support/browser/oauth-pages.js";
import { freePort } from "../support/servers/ports.js";
import { registerUser } from "../support/bare-api/users.js";

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

// The commands share a temporary folder, where tsx keeps what it has compiled.
const temp = mkdtempSync(join(tmpdir(), "start-"));
afterAll(() => rmSync(temp, { recursive: true, force: true }));
const synapseFolders = () => readdirSync(temp).filter((name) => name.startsWith("synapse-"));

const NPM_START = ["npm", "start"] as const;

/** Runs a command in a process group of its own, as a terminal does. */
async function run([command, ...args]: readonly [string, ...string[]], env = {}) {
  const child = spawn(command, args, {
    detached: true,
    env: { ...process.env, HOMESERVER: "", PORT: String(await freePort()), TMPDIR: temp, ...env },
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const signalAll = (signal: NodeJS.Signals | 0): boolean => {
    try {
      return process.kill(-child.pid!, signal);
    } catch {
      return false;
    }
  };
  onTestFinished(() => {
    signalAll("SIGKILL");
    for (const name of synapseFolders()) rmSync(join(temp, name), { recursive: true, force: true });
  });

  return {
    output: () => output,
    ready: () => vi.waitFor(() => expect(output).toContain("Press Ctrl-C"), { timeout: 90_000 }),
    printed: (label: string) => new RegExp(`^  ${label} +(.+)$`, "m").exec(output)?.[1] ?? "",
    pressCtrlC: () => signalAll("SIGINT"),
    anyRunning: () => signalAll(0),
  };
}

test("npm start prints a sign-in that leads to lively rooms, and Ctrl-C leaves nothing behind", async () => {
  const start = await run(NPM_START);
  await start.ready();
  const page = await openPage(browser, start.printed("Open"));

  await signIn(page, { name: start.printed("User"), password: start.printed("Password") });
  await expect
    .poll(async () => (await roomNames(page)).sort())
    .toEqual(["Book club", "Engine room", "Hut 8", "Lounge", "Noticeboard", "Outing", "Parrot"]);
  await openRoom(page, "Outing");
  await page.getByRole("button", { name: /^The seaside/ }).click();
  await page.getByText("3 voters.").waitFor();
  await openRoom(page, "Parrot");
  await write(page, "pieces of eight");
  await expect.poll(() => messages(page)).toContain("🦜 pieces of eight");
  await openRoom(page, "Hut 8");
  await write(page, "weather report");
  await expect.poll(() => messages(page)).toContain("I decrypted “weather report”. This answer is encrypted too.");
  expect(await page.getByText("Not encrypted").count()).toBe(0);
  await page.getByRole("button", { name: "Devtools" }).click();
  await page.getByRole("button", { name: "client.rooms$" }).click();
  await page.getByRole("region", { name: "Value" }).getByText("Hut 8").waitFor();
  await page.close();

  expect(synapseFolders()).toHaveLength(1);
  start.pressCtrlC();
  await expect.poll(start.anyRunning).toBe(false);
  expect(synapseFolders()).toEqual([]);
}, 120_000);

test("with --oauth, the same demo signs in on the authorisation server's pages", async () => {
  const start = await run([...NPM_START, "--", "--oauth"]);
  await start.ready();
  const page = await openPage(browser, start.printed("Open"));

  await page.getByRole("button", { name: "Sign in" }).click();
  await approveAs(page, start.printed("User"));

  await expect.poll(() => roomNames(page)).toContain("Lounge");
}, 120_000);

test("Ctrl-C while Synapse is starting leaves nothing behind", async () => {
  const start = await run(NPM_START);
  await expect.poll(synapseFolders).toHaveLength(1);

  start.pressCtrlC();

  await expect.poll(start.anyRunning).toBe(false);
  expect(synapseFolders()).toEqual([]);
  expect(start.output()).not.toContain("Going on without");
});

test("with HOMESERVER, the example signs in there and no Synapse starts", async () => {
  const ada = await registerUser(inject("synapse"), "ada");
  await createRoomWith(ada, [], { name: "Study" });
  const start = await run(NPM_START, { HOMESERVER: inject("synapse") });
  await start.ready();

  const page = await openPage(browser, start.printed("Open"));
  await signIn(page, ada);

  await expect.poll(() => roomNames(page)).toEqual(["Study"]);
  expect(synapseFolders()).toEqual([]);
});

test("where no Synapse can be had, it says what to install and still serves the example", async () => {
  // With an empty PATH there is no apt-get and no Python, and no npm either.
  const bareMachine = { PATH: temp, XDG_CACHE_HOME: join(temp, "cache"), SYNAPSE_PYTHON: "" };
  const start = await run([process.execPath, "--import", "tsx", "scripts/start/index.ts"], bareMachine);
  await start.ready();

  expect(start.output()).toMatch(/no apt-get[^]*no python3[^]*pip install[^]*SYNAPSE_PYTHON/);
  const page = await openPage(browser, start.printed("Open"));
  expect(await page.getByLabel("Homeserver").inputValue()).toBe("");
});
