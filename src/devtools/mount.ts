import { h, render } from "preact";
import type { Client } from "../client/handles.js";
import { checkClient, runtimeOf } from "../client/runtime.js";
import { Inspector } from "./inspector.js";
import { Panel } from "./panel/panel.js";
import { STYLE } from "./panel/style.js";

export interface DevtoolsOptions {
  /** With `false`, there is only a button at first. Default: `true`. */
  readonly open?: boolean;
}

/** The key in a client's memos, which outlive a hot reload of this module. */
const MOUNTED = '["devtools"]';

/**
 * Adds a panel to the page that shows what the client is doing, and returns what removes it. A client has one panel, so
 * a second call replaces the first. Where there is no page, as on a server, it does nothing.
 */
export function mountDevtools(client: Client, options: DevtoolsOptions = {}): () => void {
  checkClient(client);
  if (typeof document === "undefined") return () => undefined;
  const runtime = runtimeOf(client);
  (runtime.memos.get(MOUNTED) as (() => void) | undefined)?.();

  const inspector = new Inspector(runtime);
  const host = document.createElement("matrix-stores-devtools");
  const root = host.attachShadow({ mode: "open" });
  // A content security policy can forbid a `<style>`, but not this. jsdom, which lays nothing out, lacks it.
  if (root.adoptedStyleSheets) {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    root.adoptedStyleSheets = [sheet];
  }
  // Each further client's button goes below the last.
  host.style.setProperty("--place", String(document.querySelectorAll(host.localName).length));
  render(h(Panel, { inspector, startsOpen: options.open ?? true }), root);
  (document.body ?? document.documentElement).append(host);

  const unmount = (): void => {
    if (runtime.memos.get(MOUNTED) !== unmount) return;
    runtime.memos.delete(MOUNTED);
    render(null, root);
    host.remove();
    inspector.close();
  };
  runtime.memos.set(MOUNTED, unmount);
  return unmount;
}
