import type { AuthStage } from "./challenge.js";
import type { AuthAnswer } from "./driver.js";

/** No event fires when a popup closes, so it is polled. */
const CLOSED_POLL_MS = 250;

/**
 * Opens a stage's page in a window, and resolves once the page reports success or the user closes it. If the stage was
 * not done after all, the server asks again. Call it from a click, or the browser blocks the window.
 */
export function authenticateInPopup({ type, url }: AuthStage, signal?: AbortSignal): Promise<AuthAnswer> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    if (url === undefined) throw new TypeError(`The server gave no page for the ${type} stage.`);
    const popup = window.open(url, "_blank", "popup");
    if (!popup) throw new Error("The browser blocked the window. Call authenticateInPopup() from a click.");
    const finish = (): void => {
      clearInterval(watch);
      window.removeEventListener("message", onMessage);
      signal?.removeEventListener("abort", finish);
      popup.close();
      if (signal?.aborted) reject(signal.reason as Error);
      else resolve({ type: "done" });
    };
    // The origin is not checked: single sign-on may end on another, and the server has the last word anyway.
    const onMessage = ({ source, data }: MessageEvent): void =>
      void (source === popup && data === "authDone" && finish());
    const watch = setInterval(() => popup.closed && finish(), CLOSED_POLL_MS);
    window.addEventListener("message", onMessage);
    signal?.addEventListener("abort", finish);
  });
}
