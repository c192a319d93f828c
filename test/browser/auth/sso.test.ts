import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import type * as Matrix from "matrix-stores";
import { discover } from "matrix-stores";
import Provider from "oidc-provider";
import type { Browser, Page } from "playwright-core";
import { build, type Rolldown } from "vite";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { freePort } from "../../support/servers/ports.js";
import { startSynapse } from "../../support/servers/synapse.js";

declare const matrix: typeof Matrix;

let [app, homeserver] = ["", ""];
let browser: Browser;
const cleanUps: (() => unknown)[] = [];
afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

async function serve(listenerAt: (origin: string) => RequestListener): Promise<string> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  cleanUps.push(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  server.on("request", listenerAt(origin));
  return origin;
}

/** A page with nothing on it but the library, as the global `matrix`. */
async function serveLibrary(): Promise<string> {
  const lib = { entry: "src/index.ts", name: "matrix", formats: ["iife" as const] };
  const built = await build({ configFile: false, logLevel: "error", build: { lib, write: false, minify: false } });
  const { code } = (built as Rolldown.RolldownOutput[])[0]!.output[0];
  return serve(() => ({ url }, response) => {
    response.setHeader("content-type", url === "/matrix.js" ? "text/javascript" : "text/html");
    response.end(url === "/matrix.js" ? code : '<meta charset="utf-8"><script src="/matrix.js"></script>');
  });
}

beforeAll(async () => {
  app = await serveLibrary();
  const port = await freePort();
  homeserver = `http://127.0.0.1:${port}`;
  const client = { client_id: "synapse", client_secret: "not much of a secret" };
  const clients = [{ ...client, redirect_uris: [`${homeserver}/_synapse/client/oidc/callback`] }];
  const issuer = await serve((origin) => new Provider(origin, { clients }).callback());
  const provider = {
    ...client,
    issuer,
    idp_id: "work",
    idp_name: "Work",
    skip_verification: true,
    pkce_method: "always",
    user_mapping_provider: { config: { localpart_template: "{{ user.sub }}" } },
  };
  const synapse = await startSynapse({ oidc_providers: [provider], sso: { client_whitelist: [`${app}/`] } }, port);
  cleanUps.push(synapse.stop);
  browser = await launchBrowser();
  cleanUps.push(() => browser.close());
});

/** Leaves `page` on the app's callback address. The provider asks who it is only the first time. */
async function goThroughSso(page: Page, name?: string): Promise<void> {
  const options = { homeserver, redirectUri: `${app}/`, provider: "oidc-work" };
  await page.goto((await page.evaluate((given) => matrix.beginSso(given), options)).url);
  if (name) {
    await page.fill("[name=login]", name);
    await page.fill("[name=password]", "anything");
    await page.getByRole("button", { name: "Sign-in" }).click();
    await page.getByRole("button", { name: "Continue" }).click();
  }
  await page.waitForURL((url) => url.searchParams.has("loginToken"));
}

const complete = (page: Page) => page.evaluate(() => matrix.completeSso(location.href));

test("discover lists the identity provider", async () => {
  expect((await discover(homeserver)).sso).toEqual({
    preferred: false,
    providers: [{ id: "oidc-work", name: "Work" }],
  });
});

test("single sign-on survives the page load, in the browser that began it and no other", async () => {
  const page = await openPage(browser, app);
  await goThroughSso(page, "ada");

  await expect(complete(await openPage(browser, page.url()))).rejects.toThrow("not begun in this browser");
  expect(await complete(page)).toMatchObject({ homeserver, userId: "@ada:localhost" });
  await expect(complete(page)).rejects.toThrow("used up");
});

test("a user without a password deletes a device by the fallback page, after closing it once", async () => {
  const page = await openPage(browser, app);
  await goThroughSso(page, "bob");
  const other = await complete(page);
  await goThroughSso(page);
  const session = await complete(page);

  const firstPopup = page.waitForEvent("popup");
  const deleting = page.evaluate(
    async ({ session, other }) => {
      const client = matrix.createClient();
      await client.signIn(session);
      await matrix.deleteDevices(client, [other.deviceId], {
        authenticate: ({ stages }, signal) => matrix.authenticateInPopup(stages[0], signal),
      });
    },
    { session, other },
  );
  const abandoned = await firstPopup;
  const [popup] = await Promise.all([page.waitForEvent("popup"), abandoned.close()]);
  await popup.getByRole("link", { name: /Continue/ }).click({ noWaitAfter: true });
  await deleting;

  const headers = { authorization: `Bearer ${other.accessToken}` };
  expect((await fetch(`${homeserver}/_matrix/client/v3/account/whoami`, { headers })).status).toBe(401);
});
