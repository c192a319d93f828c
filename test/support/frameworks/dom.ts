import { JSDOM } from "jsdom";
import { onTestFinished, vi } from "vitest";

/** Gives the test a `window`, and returns an element to render into. Vitest's own would replace `AbortSignal` too. */
export function openWindow(html = "") {
  const { window } = new JSDOM(`<div>${html}</div>`);
  vi.stubGlobal("window", window);
  vi.stubGlobal("document", window.document);
  vi.stubGlobal("navigator", window.navigator);
  onTestFinished(() => void vi.unstubAllGlobals());
  return window.document.querySelector("div")!;
}
