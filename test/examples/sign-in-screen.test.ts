import { randomUUID } from "node:crypto";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { launchBrowser, openPage } from "../support/browser/browser.js";
import { createRoomWith, say } from "../support/bare-api/conversation.js";
import { roomNames, serveBuiltExample, signIn, type ServedExample } from "../support/browser/example.js";
import { metadata } from "../support/clients/oauth-script.js";
import { registerUser } from "../support/bare-api/users.js";

// Synapse is real. What the shared one is not configured for is answered in its place by `answer`.

let browser: Browser;
let example: ServedExample;

beforeAll(async () => {
  browser = await launchBrowser();
  example = await serveBuiltExample("react");
});

afterAll(() => Promise.all([browser?.close(), example?.stop()]));

const buttons = (page: Page) => page.getByRole("button").allTextContents();
const press = (page: Page, name: string) => page.getByRole("button", { name }).click();
const heading = (page: Page, name: string) => page.getByRole("heading", { name }).waitFor();

/** Answers requests to `path` with what `reply` makes of their body, or leaves them to Synapse if that is nothing. */
function answer(page: Page, path: RegExp, status: number, reply: (body: Record<string, unknown> | null) => unknown) {
  return page.route(path, (route) => {
    const json = reply(route.request().postDataJSON());
    return json ? route.fulfill({ status, json, headers: { "access-control-allow-origin": "*" } }) : route.fallback();
  });
}

async function choose(page: Page, server = inject("synapse")) {
  await page.getByLabel("Homeserver").fill(server);
  await press(page, "Continue");
}

async function adaWithStudy() {
  const ada = await registerUser(inject("synapse"), "ada");
  const study = await createRoomWith(ada, [], { name: "Study" });
  return { ada, study, page: await openPage(browser, example.url) };
}

test("a wrong server is explained, and the right one registers an account by its terms and token", async () => {
  const page = await openPage(browser, example.url);
  await choose(page, "not a server");
  await page.getByRole("alert").waitFor();
  await choose(page);
  await expect.poll(() => buttons(page)).toEqual(["Sign in", "Create an account"]);

  const stages = ["m.login.terms", "m.login.registration_token", "m.login.dummy"];
  const policies = { rules: { version: "1", en: { name: "House rules", url: "https://example.org/rules" } } };
  const proofs: unknown[] = [];
  await answer(page, /\/register$/, 401, (body) => {
    if (body?.auth && proofs.push(body.auth) === stages.length) return undefined;
    const completed = stages.slice(0, proofs.length);
    return { flows: [{ stages }], completed, params: { "m.login.terms": { policies } } };
  });
  const name = `new-${randomUUID()}`;
  await press(page, "Create an account");
  await page.getByLabel("User").fill(name);
  await page.getByLabel("Password").fill(randomUUID());
  await press(page, "Create account");
  await page.getByRole("link", { name: "House rules" }).waitFor();
  await press(page, "Continue");
  await page.getByLabel("Registration token").fill("open-sesame");
  await press(page, "Continue");

  await page.getByText(`@${name}:localhost`).waitFor();
  expect(proofs).toEqual([{ type: stages[0] }, { type: stages[1], token: "open-sesame" }, { type: stages[2] }]);
});

test("each identity provider gets a button, and coming back from one signs in", async () => {
  const { ada, page } = await adaWithStudy();
  const { userId, deviceId, accessToken } = ada.session;
  const identity_providers = ["Work", "School"].map((name) => ({ id: name.toLowerCase(), name }));
  await answer(page, /\/login$/, 200, (body) =>
    body?.token === "from-school"
      ? { user_id: userId, device_id: deviceId, access_token: accessToken }
      : { flows: [{ type: "m.login.sso", identity_providers }] },
  );
  await page.route(/\/sso\/redirect\/school/, (route) => {
    const location = `${new URL(route.request().url()).searchParams.get("redirectUrl")}&loginToken=from-school`;
    return route.fulfill({ status: 302, headers: { location } });
  });
  await choose(page);
  await expect.poll(() => buttons(page)).toEqual(["Continue with Work", "Continue with School", "Create an account"]);

  await press(page, "Continue with School");

  await expect.poll(() => roomNames(page)).toEqual(["Study"]);
  expect(page.url()).toBe(example.url);
});

test("with OAuth 2.0 there is no password form, and sign-up asks for the server's page", async () => {
  const page = await openPage(browser, example.url);
  await answer(page, /\/auth_metadata$/, 200, () => ({ ...metadata, prompt_values_supported: ["create"] }));
  await answer(page, /auth\.example\.org\/register$/, 201, () => ({ client_id: "client" }));
  await answer(page, /\/authorize\?/, 200, () => ({}));
  await choose(page);
  await expect.poll(() => buttons(page)).toEqual(["Sign in", "Use a popup instead", "Create an account"]);
  await press(page, "Create an account");
  await expect.poll(() => new URL(page.url()).searchParams.get("prompt")).toBe("create");
});

test("a lock hides the rooms until it lifts, and a soft logout signs back in to the same device", async () => {
  const { ada, study, page } = await adaWithStudy();
  const devices = async () => (await ada.api<{ devices: unknown[] }>("GET", "/v3/devices")).devices.length;
  let errcode: string | undefined;
  await answer(page, /\/(sync\?|refresh$)/, 401, () => errcode && { errcode, soft_logout: true });
  const objectWith = async (next: string, title: string) => {
    await expect.poll(() => roomNames(page)).toEqual(["Study"]);
    errcode = next;
    await say(ada, study, "ends the poll");
    await heading(page, title);
    errcode = undefined;
  };
  await choose(page);
  await signIn(page, ada);

  await objectWith("M_USER_LOCKED", "This account is locked");
  expect(await buttons(page)).toEqual(["Sign out"]);
  await page.reload();
  await objectWith("M_UNKNOWN_TOKEN", "Your session has expired");
  expect(await page.getByLabel("User").inputValue()).toBe(ada.userId);
  await signIn(page, ada);

  await expect.poll(() => roomNames(page)).toEqual(["Study"]);
  expect(await devices()).toBe(2);
});
