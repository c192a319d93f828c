import axe from "axe-core";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, inject } from "vitest";
import { actor } from "../../../scripts/start/demo-actor.js";
import { launchBrowser, openPage } from "./browser.js";
import { createRoomWith } from "../bare-api/conversation.js";
import { serveBuiltExample, signIn, type ServedExample } from "./example.js";
import { registerUser } from "../bare-api/users.js";

/** Serves the React example for a file's tests. Returns a function that opens it at the sign-in screen. */
export function serveShowcase(): () => Promise<Page> {
  let browser: Browser;
  let example: ServedExample;
  beforeAll(async () => {
    browser = await launchBrowser();
    example = await serveBuiltExample("react", inject("synapse"));
  });
  afterAll(() => Promise.all([browser?.close(), example?.stop()]));
  return () => openPage(browser, example.url);
}

export async function namedUser(displayname: string) {
  const user = await registerUser(inject("synapse"), displayname);
  await user.api("PUT", `/v3/profile/${user.userId}/displayname`, { displayname });
  return user;
}

/** Rooms show before this, but nothing of them is stored. */
export const synced = (page: Page) => page.locator(".sync-status[data-status=live]").waitFor({ state: "attached" });

/** Bob's Kitchen, with Ada in it. `enter` signs her in, and so comes after whatever should be history. */
export async function kitchen(open: () => Promise<Page>) {
  const [ada, bob, page] = await Promise.all([namedUser("Ada"), namedUser("Bob"), open()]);
  const roomId = await createRoomWith(bob, [ada], { name: "Kitchen" });
  const enter = async () => {
    await signIn(page, ada);
    await synced(page);
    await page.getByRole("link", { name: "Kitchen" }).click();
    await page.getByRole("log").waitFor();
  };
  return { page, roomId, ada, bob, asAda: actor(ada, roomId), asBob: actor(bob, roomId), enter };
}

export const button = (within: Page | Locator, name: string | RegExp) =>
  within.getByRole("button", { name, exact: true });

/** The message whose own words match, and not one that quotes them. */
export const message = (page: Page, words: string | RegExp) =>
  page.getByRole("article").filter({ has: page.locator(".words", { hasText: words }) });

export async function act(row: Locator, action: string) {
  await row.hover();
  await button(row, action).click();
}

/** Picks an entry from one of the menus. */
export async function choose(page: Page, menu: string, entry: string) {
  await button(page, menu).click();
  await button(page.getByRole("group", { name: menu }), entry).click();
}

/** Fills in the open dialog's fields, by label, and presses one of its buttons. */
export async function submit(page: Page, label: string, fields: Record<string, string> = {}) {
  const dialog = page.getByRole("dialog");
  for (const [name, value] of Object.entries(fields)) await dialog.getByLabel(name).fill(value);
  await button(dialog, label).click();
}

/** Axe finds nothing serious in the page as it is, in light or dark. */
export async function expectNoFinding(page: Page) {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  for (const colorScheme of ["light", "dark"] as const) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate<axe.AxeResults>("axe.run({ resultTypes: ['violations'] })");
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    expect(
      serious.flatMap(({ nodes }) => nodes.map((node) => `${colorScheme}: ${node.html} ${node.failureSummary}`)),
    ).toEqual([]);
  }
}

/** How far below the top of its timeline a row is, or `undefined` while it is not wholly in view. */
export async function placeOf(row: Locator) {
  const [place] = await row.evaluateAll((elements) =>
    elements.map((element) => {
      const [box, view] = [element.getBoundingClientRect(), element.closest("[role=log]")!.getBoundingClientRect()];
      return box.top >= view.top - 1 && box.bottom <= view.bottom + 1 ? Math.round(box.top - view.top) : undefined;
    }),
  );
  return place;
}
