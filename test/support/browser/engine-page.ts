import * as oauth from "matrix-stores/oauth";
import "./crypto-page.js";

const UNCAUGHT = "uncaught:";

/** What a test finds as `app` inside `evaluate`, beside `tab` and `secure`. */
const exposed = {
  oauth,
  /** The errors that no code caught, in any tab of this origin and before any reload. */
  uncaught: () => Object.entries(localStorage).flatMap(([key, error]) => (key.startsWith(UNCAUGHT) ? error : [])),
  /** What an `<img>` makes of the item with this body, and the SHA-256 of its file. */
  async picture(roomId: string, body: string) {
    const item = (await tab.messages(roomId)).find(({ content }) => content.body === body)!;
    const media$ = tab.sdk.mediaUrl$(tab.client, item);
    const subscription = media$.subscribe();
    try {
      const { url, error } = await tab.sdk.loaded(media$);
      if (error) throw error;
      const image = Object.assign(new Image(), { src: url });
      await new Promise((onload, onerror) => Object.assign(image, { onload, onerror }));
      const digest = await crypto.subtle.digest("SHA-256", await (await fetch(url!)).arrayBuffer());
      return { width: image.naturalWidth, digest: btoa(String.fromCharCode(...new Uint8Array(digest))) };
    } finally {
      subscription.unsubscribe();
    }
  },
};

declare global {
  var app: typeof exposed;
}
globalThis.app = exposed;

// WebKit's driver reports no page errors, so the page keeps them.
const keep = (error: unknown): void => localStorage.setItem(`${UNCAUGHT}${crypto.randomUUID()}`, String(error));
addEventListener("error", (event) => keep(event.error ?? event.message));
addEventListener("unhandledrejection", (event) => keep(event.reason));
