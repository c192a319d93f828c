import { fetchSupportContacts, type Client } from "matrix-stores";
import { mountDevtools } from "matrix-stores/devtools";
import { accountManagementUrl } from "matrix-stores/oauth";
import { expect, onTestFinished, test } from "vitest";
import { joinedRoom } from "../../support/clients/clients.js";
import { openWindow } from "../../support/frameworks/dom.js";

/** Mounts the panel, and gives what presses one of its buttons or labels. */
function panelFor(client: Client) {
  openWindow();
  onTestFinished(mountDevtools(client));
  const root = document.querySelector("matrix-stores-devtools")!.shadowRoot!;
  const find = (name: string) =>
    [...root.querySelectorAll<HTMLElement>("button, label")].find((one) => one.textContent.trim() === name);
  return async (name: string) => {
    await expect.poll(() => find(name)).toBeDefined();
    find(name)!.click();
  };
}

test("offline, requests that carry no token fail too", async () => {
  const { client, script } = await joinedRoom();
  await panelFor(client)("Offline");
  const results = await Promise.allSettled([fetchSupportContacts(client), accountManagementUrl(client)]);
  expect(script.asked(/well-known|auth_metadata/)).toEqual([]);
  expect(results).toMatchObject(results.map(() => ({ reason: { name: "ConnectionError" } })));
});
