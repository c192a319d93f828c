import type { Page } from "playwright-core";

/** Signs in and consents on the pages of the OAuth rig. */
export async function approveAs(page: Page, name: string): Promise<void> {
  await page.fill("[name=login]", name);
  await page.fill("[name=password]", "anything");
  await page.getByRole("button", { name: "Sign-in" }).click();
  await page.getByRole("button", { name: "Continue" }).click();
}

/** The same without a browser. Gives the address that the user is sent back to. */
export async function approveByHttp(url: string, name: string, redirectUri: string): Promise<string> {
  const cookies = new Map<string, string>();
  let body: URLSearchParams | undefined;
  while (!url.startsWith(redirectUri)) {
    const headers = { cookie: [...cookies.values()].join("; ") };
    const reply = await fetch(url, { method: body ? "POST" : "GET", body, headers, redirect: "manual" });
    for (const cookie of reply.headers.getSetCookie()) cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    const [location, page] = [reply.headers.get("location"), await reply.text()];
    const prompt = /name="prompt" value="(\w+)"/.exec(page)?.[1];
    if (!location && !prompt) throw new Error(`${url} answered ${reply.status}: ${page}`);
    body = location ? undefined : new URLSearchParams({ prompt, login: name, password: "anything" });
    url = new URL(location ?? url, url).href;
  }
  return url;
}
