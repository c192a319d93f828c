import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { sharedRoom } from "../../support/bare-api/rooms.js";
import { diskProfile } from "../../support/browser/profile.js";
import { errorsIn, openBeside, requestsOf, serveTabSite, type TabSite } from "../../support/browser/tabs.js";

let site: TabSite;
beforeAll(async () => void (site = await serveTabSite()));
afterAll(() => site?.stop());

const DOWNLOAD = /\/media\/(download|thumbnail)\//;

/** The widths at which the page decodes the image and its thumbnail. */
const widthsIn = (page: Page, uri: string) =>
  page.evaluate(async (uri) => {
    const widths = [];
    for (const thumbnail of [undefined, { width: 32, height: 32, method: "crop" }]) {
      const url$ = tab.sdk.mediaUrl$(tab.client, uri, { thumbnail });
      const watching = url$.subscribe();
      const { url, error } = await tab.sdk.loaded(url$);
      const image = Object.assign(new Image(), { src: url ?? "" });
      widths.push(error?.name ?? (await image.decode().then(() => image.naturalWidth)));
      watching.unsubscribe();
    }
    return widths;
  }, uri);

test("an image is fetched once by two tabs, shows offline after a reload, survives a lost file, and goes at sign-out", async () => {
  const { ada } = await sharedRoom(inject("synapse"));
  const { homeserver, accessToken } = ada.session;
  const profile = diskProfile(site.url);
  let page = await profile.launch();
  const png = await page.screenshot({ clip: { x: 0, y: 0, width: 200, height: 100 } });
  const headers = { authorization: `Bearer ${accessToken}`, "content-type": "image/png" };
  const uploaded = await fetch(`${homeserver}/_matrix/media/v3/upload`, { method: "POST", headers, body: png });
  const { content_uri: uri } = await uploaded.json();

  await page.evaluate((session) => tab.create().signIn(session).then(tab.client.start), ada.session);
  const tabs = [page, await openBeside(page)];
  await tabs[1].evaluate(() => tab.create().start());
  expect((await Promise.all(tabs.map((one) => widthsIn(one, uri)))).flat()).toEqual([200, 32, 200, 32]);
  expect((await Promise.all(tabs.map((one) => requestsOf(one, DOWNLOAD)))).flat()).toHaveLength(2);
  await tabs[1].close();

  await page.reload();
  await page.context().setOffline(true);
  await page.evaluate(() => tab.create().start());
  expect([await widthsIn(page, uri), await requestsOf(page, DOWNLOAD)]).toEqual([[200, 32], []]);

  /** The profile's files that hold the image, whether for IndexedDB or for the browser's HTTP cache. */
  const copies = () =>
    readdirSync(profile.folder, { recursive: true, withFileTypes: true })
      .flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : []))
      .filter((path) => readFileSync(path).includes(png));
  await page.context().close();
  expect(copies()).toEqual([expect.stringContaining(".indexeddb.blob")]);
  rmSync(copies()[0]);
  page = await profile.launch();
  await page.evaluate(() => tab.create().start());
  expect([await widthsIn(page, uri), (await requestsOf(page, DOWNLOAD)).length]).toEqual([[200, 32], 1]);
  expect(await errorsIn(page)).toEqual([expect.stringContaining('lost the file of a record in "files"')]);

  await page.evaluate(() => tab.client.signOut());
  expect(await widthsIn(page, uri)).toEqual(["SignedOutError", "SignedOutError"]);
  const stored = () =>
    tab.sdk
      .indexedDbStorage()
      .connect("default")
      .transact("read", (tx) => tx.keys("files"));
  expect(await page.evaluate(stored)).toEqual([]);
});
