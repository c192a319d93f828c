import { getAllContexts, onMount, setContext } from "svelte";
import { fromStore, writable } from "svelte/store";
import type { Client } from "../index.js";
import type { Current } from "./reactive-value.js";

interface Provided {
  readonly client: Client;
  readonly isMounted: Current<boolean>;
}

const PROVIDED = /* @__PURE__ */ Symbol("matrix-stores client");

/** Hands a client to this component and those below. A client outlives any component, so the app starts and stops it. */
export function setClient(client: Client): void {
  setContext<Provided>(PROVIDED, { client, isMounted: watchMount() });
}

/** The client of the nearest `setClient`. */
export function useClient(): Client {
  const provided = contexts()?.get(PROVIDED);
  if (!provided)
    throw new Error("useClient() found no client. Call it as a component starts, after setClient(client).");
  return provided.client;
}

/**
 * False on a server, and while hydration may be under way. Svelte does not say when that is, so we wait for the
 * provider to mount, or without one for the component. What is created later is live from its first render.
 */
export function useIsLive(): Current<boolean> {
  const all = contexts();
  return all ? (all.get(PROVIDED)?.isMounted ?? watchMount()) : { current: true };
}

function watchMount(): Current<boolean> {
  const isMounted = writable(false);
  onMount(() => isMounted.set(true));
  return fromStore(isMounted);
}

/** `undefined` outside a component, which Svelte tells only by throwing. */
function contexts(): ReadonlyMap<symbol, Provided> | undefined {
  try {
    return getAllContexts<Map<symbol, Provided>>();
  } catch {
    return undefined;
  }
}
