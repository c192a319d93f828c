import type { Page } from "playwright-core";

/** Signs in and consents on the pages of the OAuth rig. */
export async function approveAs(page: Page, name: string): Promise<void> {
  await page.fill("[name=login]", name);
  await page.fill("[name=password]", "anything");
  await page.getByRole("button", { name: "Sign-in" }).click();
  await page.getByRole("button", { name: "Continue" }).click();
}
