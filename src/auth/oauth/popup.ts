import { generateRandomState } from "oauth4webapi";
import { filter, firstValueFrom, fromEvent, ignoreElements, interval, map, merge, takeUntil, tap, timer } from "rxjs";
import type { Session } from "../session.js";
import { callbackIn, completeCodeGrant } from "./callback.js";
import { beginWithState, type CodeGrantOptions } from "./code-grant.js";
import { OAuthError } from "./transport.js";

/** Tells the callback page that a window may be waiting for it. The `state` also names their channel. */
const STATE_PREFIX = "popup.";
const CLOSED_CHECK_MS = 250;
const RECEIPT_TIMEOUT_MS = 2000;

/**
 * The code grant in a popup, so that the page stays as it is. Call it straight from a click.
 * `redirectUri` must be on this page's origin, and its page must call `relayPopupCallback`.
 */
export async function loginWithPopup(options: CodeGrantOptions): Promise<Session> {
  const { redirectUri, signal } = options;
  signal?.throwIfAborted();
  if (typeof window === "undefined") throw new TypeError("There is no window to open a popup. Use beginCodeGrant().");
  if (!URL.canParse(redirectUri) || new URL(redirectUri).origin !== location.origin)
    throw new TypeError(`A popup's redirectUri must be on ${location.origin}, or its answer cannot get back here.`);

  // Opened before anything is awaited, while the browser still allows a popup for the click.
  const popup = window.open("", "_blank", "popup,width=520,height=720");
  if (!popup) throw new OAuthError("The popup was blocked. Allow popups, or use beginCodeGrant().", "popup_blocked");
  const state = STATE_PREFIX + generateRandomState();
  const channel = new BroadcastChannel(state);
  try {
    const { url } = await beginWithState(state, options);
    if (!popup.closed) {
      // The server is whichever one the user typed, and could use `opener` to replace the app with a page of its own.
      popup.opener = null;
      popup.location.replace(url);
    }
    const href = await callbackFrom(popup, channel, signal);
    channel.postMessage("received");
    return await completeCodeGrant(href, options);
  } finally {
    channel.close();
    popup.close();
  }
}

function callbackFrom(popup: Window, channel: BroadcastChannel, signal: AbortSignal | undefined): Promise<string> {
  const failures = interval(CLOSED_CHECK_MS).pipe(
    tap(() => {
      signal?.throwIfAborted();
      if (popup.closed) throw new OAuthError("The popup was closed before signing in was complete.", "popup_closed");
    }),
    ignoreElements(),
  );
  const callbacks = fromEvent<MessageEvent<unknown>>(channel, "message").pipe(
    map(({ data }) => data),
    filter((data) => typeof data === "string"),
  );
  return firstValueFrom(merge(callbacks, failures));
}

/**
 * In a popup of `loginWithPopup`, hands the callback to the window that waits for it, closes, and resolves with `true`.
 * `false` means that nobody is waiting, and the page should call `completeCodeGrant` itself.
 */
export async function relayPopupCallback(href: string | URL): Promise<boolean> {
  const state = callbackIn(href)?.state;
  if (!state?.startsWith(STATE_PREFIX)) return false;
  const channel = new BroadcastChannel(state);
  const receipts = fromEvent<MessageEvent<unknown>>(channel, "message").pipe(
    filter(({ data }) => data === "received"),
    takeUntil(timer(RECEIPT_TIMEOUT_MS)),
  );
  channel.postMessage(String(href));
  const receipt = await firstValueFrom(receipts, { defaultValue: undefined });
  channel.close();
  if (receipt) window.close();
  return receipt !== undefined;
}
