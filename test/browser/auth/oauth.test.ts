import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { createRoomWith, heardBy, say } from "../../support/bare-api/conversation.js";
import {
  messages,
  openRoom,
  roomNames,
  serveBuiltExample,
  write,
  type ServedExample,
} from "../../support/browser/example.js";
import { approveAs } from "../../support/browser/oauth-pages.js";
import { startOAuthSynapse, type OAuthSynapse } from "../../support/servers/oauth.js";
import type { User } from "../../support/bare-api/users.js";
import { newDirectory } from "../../support/storage/disk.js";

let browser: Browser;
let synapse: OAuthSynapse;
let example: ServedExample;
let accounts = 0;

beforeAll(async () => {
  [browser, synapse] = await Promise.all([launchBrowser(), startOAuthSynapse({ accessTokenSeconds: 4 })]);
  example = await serveBuiltExample("react", synapse.url);
});

afterAll(() => Promise.all([browser?.close(), synapse?.stop(), example?.stop()]));

async function adaInKitchen() {
  const [ada, bob] = await Promise.all([synapse.addUser(`ada${++accounts}`), synapse.addUser(`bob${accounts}`)]);
  return { ada, bob, kitchen: await createRoomWith(bob, [ada], { name: "Kitchen" }) };
}

/** Opens the example, and notes the tokens that its profile is granted. */
async function openExample() {
  const page = await openPage(browser, example.url);
  const granted: { type: string | null; access_token: string; refresh_token: string; client_id: string }[] = [];
  await page.context().route(`${synapse.issuer}/token`, async (route) => {
    const form = new URLSearchParams(route.request().postData() ?? "");
    const response = await route.fetch();
    granted.push({ type: form.get("grant_type"), client_id: form.get("client_id"), ...(await response.json()) });
    await route.fulfill({ response });
  });
  return { page, granted };
}

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const inKitchen = (page: Page) => expect.poll(() => roomNames(page)).toEqual(["Kitchen"]);
const statusOf = async (token: string) =>
  (await fetch(`${synapse.url}/_matrix/client/v3/account/whoami`, { headers: { authorization: `Bearer ${token}` } }))
    .status;
const signedInDevices = async ({ api, session }: User) =>
  (await api<{ devices: { device_id: string }[] }>("GET", "/v3/devices")).devices.filter(
    ({ device_id }) => device_id !== session.deviceId,
  );

async function openPopup(page: Page) {
  const [popup] = await Promise.all([page.context().waitForEvent("page"), press(page, "Use a popup instead")]);
  await popup.locator("[name=login]").waitFor();
  return popup;
}

test("a code grant's session outlives expiry in a long poll and a reload, and ends by revocation", async () => {
  const { ada, bob, kitchen } = await adaInKitchen();
  const { page, granted } = await openExample();
  const expiry = async () => {
    // Counted first, because the client may refresh ahead of expiry.
    const count = granted.length;
    const { access_token } = granted.at(-1)!;
    await expect.poll(() => statusOf(access_token), { interval: 250 }).toBe(401);
    return count;
  };
  await press(page, "Sign in");
  await approveAs(page, ada.name);
  await inKitchen(page);
  expect(page.url()).toBe(example.url);
  await openRoom(page, "Kitchen");

  const beforePoll = await expiry();
  await say(bob, kitchen, "ends the poll");
  await expect.poll(() => messages(page)).toEqual(["ends the poll"]);
  await say(bob, kitchen, "needs a new token");
  await expect.poll(() => messages(page)).toEqual(["ends the poll", "needs a new token"]);
  expect(granted[beforePoll]?.type).toBe("refresh_token");

  const beforeReload = await expiry();
  await page.reload();
  await write(page, "back again");
  await expect.poll(() => heardBy(bob, kitchen)).toContain("back again");
  expect(granted[beforeReload]?.type).toBe("refresh_token");
  expect(granted.filter(({ type }) => type === "authorization_code")).toHaveLength(1);

  expect(await signedInDevices(ada)).toHaveLength(1);
  await press(page, "Sign out");
  await page.getByRole("heading", { name: "Sign in to Matrix" }).waitFor();
  await expect.poll(() => signedInDevices(ada)).toEqual([]);
  const { refresh_token, client_id } = granted.at(-1)!;
  const body = new URLSearchParams({ grant_type: "refresh_token", refresh_token, client_id });
  const refusal = await fetch(`${synapse.issuer}/token`, { method: "POST", body });
  expect(await refusal.json()).toMatchObject({ error: "invalid_grant" });
});

test("two attempts at once both complete, in tabs other than the one that began them", async () => {
  const { ada } = await adaInKitchen();
  const { page } = await openExample();
  const urls: string[] = [];
  // A 204 leaves the page where it is.
  await page.route(`${synapse.issuer}/auth?*`, (route) => {
    urls.push(route.request().url());
    return route.fulfill({ status: 204 });
  });
  for (const count of [1, 2]) {
    await press(page, "Sign in");
    await expect.poll(() => urls).toHaveLength(count);
  }
  const context = page.context();
  await page.close();

  for (const [done, url] of urls.entries()) {
    await context.clearCookies();
    const tab = await context.newPage();
    await tab.goto(url);
    await approveAs(tab, ada.name);
    await expect.poll(() => signedInDevices(ada)).toHaveLength(done + 1);
    await inKitchen(tab);
    await tab.close();
  }
});

test("cancelling on the server's page comes back with the reason, and asks for no token", async () => {
  const { page, granted } = await openExample();
  await press(page, "Sign in");
  await page.getByRole("link", { name: "Cancel" }).click();
  await expect.poll(() => page.getByRole("alert").textContent()).toContain("was declined (access_denied");
  expect(granted).toEqual([]);
});

test("a popup that is closed is reported, and the next signs in without a page load and closes itself", async () => {
  const { ada } = await adaInKitchen();
  const { page } = await openExample();
  const loadedAt = await page.evaluate(() => performance.timeOrigin);
  await (await openPopup(page)).close();
  await expect.poll(() => page.getByRole("alert").textContent()).toContain("The popup was closed");

  const popup = await openPopup(page);
  expect(await popup.evaluate(() => window.opener)).toBeNull();
  await approveAs(popup, ada.name);

  await inKitchen(page);
  await expect.poll(() => popup.isClosed()).toBe(true);
  expect(await page.evaluate(() => performance.timeOrigin)).toBe(loadedAt);
});

test("a popup that nobody waits for any more signs in by itself", async () => {
  const { ada } = await adaInKitchen();
  const { page } = await openExample();
  const popup = await openPopup(page);
  await page.reload();
  await approveAs(popup, ada.name);
  await inKitchen(popup);
  await inKitchen(page);
});

test("the terminal example signs in by device grant, tails messages, remembers its session, and revokes it", async () => {
  const { ada, bob, kitchen } = await adaInKitchen();
  const env = { ...process.env, DATA_DIR: newDirectory() };
  let output = "";
  const run = (...args: string[]) => {
    output = "";
    const child = spawn("npm", ["run", "terminal", "--", synapse.url, ...args], { detached: true, env });
    onTestFinished(() => void (child.stdout.closed || process.kill(-child.pid!, "SIGKILL")));
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text) => (output += text));
    const closed = once(child, "close");
    return { closed, quit: () => (process.kill(-child.pid!, "SIGINT"), closed) };
  };
  const first = run();
  const prompt = /open (\S+) and enter (\S+)\n/;
  await expect.poll(() => output).toMatch(prompt);
  expect(output).toMatch(/([█▀▄ ]{25,}\n){12}/);

  const [, address, code] = prompt.exec(output)!;
  const page = await openPage(browser, address);
  await page.fill("[name=user_code]", code);
  await press(page, "Continue");
  await page.getByRole("heading", { name: "Confirm Device" }).waitFor();
  await press(page, "Continue");
  await approveAs(page, ada.name);
  await expect.poll(() => output).toContain("Waiting for messages.");
  await say(bob, kitchen, "tea\x1b[2Jtime");
  await expect.poll(() => output).toContain(`[Kitchen] ${bob.userId}: tea [2Jtime`);
  expect(await signedInDevices(ada)).toHaveLength(1);

  await first.quit();
  await say(bob, kitchen, "while away");
  const second = run();
  await expect.poll(() => output).toContain("while away");
  await second.quit();
  await run("--sign-out").closed;
  expect(output).toContain("Signed out.");
  expect(await signedInDevices(ada)).toEqual([]);
});
