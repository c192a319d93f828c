import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { build, preview } from "vite";
import { exampleConfig } from "../../../scripts/start/serve-example.js";

export interface ServedExample {
  url: string;
  stop: () => Promise<void>;
}

/** Builds an example and serves the result. Unlike the development server, that never reloads a page under a test. */
export async function serveBuiltExample(name: string, homeserver?: string): Promise<ServedExample> {
  const outDir = mkdtempSync(join(tmpdir(), "example-"));
  const config = { ...exampleConfig(name, homeserver), build: { outDir, emptyOutDir: true, minify: false } };
  // Under Vitest, Vite builds for development. That keeps React's checks, but would also mount the devtools.
  const define = { ...config.define, "import.meta.env.DEV": "false" };
  await build({ ...config, define, logLevel: "error" });
  const server = await preview({ ...config, preview: { host: "127.0.0.1", port: 0 } });
  const stop = async (): Promise<void> => {
    await server.close();
    rmSync(outDir, { recursive: true });
  };
  return { url: server.resolvedUrls!.local[0]!, stop };
}

export async function signIn(page: Page, user: { name: string; password: string }): Promise<void> {
  await page.getByLabel("User").fill(user.name);
  await page.getByLabel("Password").fill(user.password);
  await page.getByRole("button", { name: "Sign in" }).click();
}

export function roomNames(page: Page): Promise<string[]> {
  return page.getByRole("navigation", { name: "Rooms" }).locator(".title").allTextContents();
}

export async function openRoom(page: Page, name: string): Promise<void> {
  await page.getByRole("link", { name }).click();
  await page.getByRole("heading", { name }).waitFor();
}

export function messages(page: Page): Promise<string[]> {
  return page.getByRole("log").locator(".message p").allTextContents();
}

export async function write(page: Page, text: string): Promise<void> {
  const composer = page.getByRole("textbox", { name: "Message" });
  await composer.fill(text);
  await composer.press("Enter");
}
