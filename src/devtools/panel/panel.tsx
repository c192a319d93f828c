/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useLayoutEffect, useReducer, useRef, useState } from "preact/hooks";
import type { Inspector } from "../inspector.js";
import { ClientView } from "./client-view.js";
import { ErrorsView, OutboxView, SyncView } from "./log-views.js";
import { StoresView } from "./stores-view.js";

const VIEWS = { Stores: StoresView, Sync: SyncView, Outbox: OutboxView, Client: ClientView, Errors: ErrorsView };

export function Panel({ inspector, startsOpen }: { inspector: Inspector; startsOpen: boolean }): VNode {
  const [isOpen, setOpen] = useState(startsOpen);
  // A chat has its composer at the bottom.
  const [isAtTop, setAtTop] = useState(true);
  const [shown, show] = useState<keyof typeof VIEWS>("Stores");
  const [, renderAgain] = useReducer<number, void>((count) => count + 1, 0);
  const toggle = useRef<HTMLButtonElement>(null);
  const wasOpen = useRef(isOpen);
  useLayoutEffect(() => {
    const subscription = inspector.changes$.subscribe(renderAgain);
    inspector.setOpen(isOpen);
    if (wasOpen.current !== isOpen) toggle.current?.focus();
    wasOpen.current = isOpen;
    return () => subscription.unsubscribe();
  }, [inspector, isOpen]);

  const { isOffline, errors, runtime, peers } = inspector;
  if (!isOpen) {
    return (
      <aside aria-label="matrix-stores devtools">
        <button ref={toggle} class={isOffline ? "opener bad" : "opener"} onClick={() => setOpen(true)}>
          {isOffline ? "Devtools: offline" : "Devtools"}
        </button>
      </aside>
    );
  }
  const isLeaderOutOfReach = runtime.sync$.get().status === "live" && !runtime.runner().isLeader && !peers.leader;
  const View = VIEWS[shown];
  return (
    <aside class={isAtTop ? "panel top" : "panel"} aria-label="matrix-stores devtools">
      <div class="bar">
        <strong>matrix-stores</strong>
        {(Object.keys(VIEWS) as (keyof typeof VIEWS)[]).map((name) => (
          <button key={name} aria-pressed={name === shown} onClick={() => show(name)}>
            {name === "Errors" && errors.length > 0 ? `Errors (${errors.length})` : name}
          </button>
        ))}
        <label class="end">
          <input type="checkbox" checked={isOffline} onChange={() => inspector.setOffline(!isOffline)} /> Offline
        </label>
        <button onClick={() => setAtTop(!isAtTop)}>{isAtTop ? "Move down" : "Move up"}</button>
        <button ref={toggle} onClick={() => setOpen(false)}>
          Hide
        </button>
      </div>
      {isOffline && isLeaderOutOfReach && (
        <p class="bad">A tab or worker without devtools leads, and goes on syncing and sending.</p>
      )}
      <View inspector={inspector} />
    </aside>
  );
}
