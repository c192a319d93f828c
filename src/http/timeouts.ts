import type { Call } from "../protocol/call.js";

export const DEFAULT_TIMEOUT_MS = 30_000;
const MINUTE_MS = 60_000;
/** A server sends nothing until the whole file has been uploaded. */
const UPLOAD_MS = 30 * MINUTE_MS;
/** Doubling stops here. */
const LONGEST_MS = 10 * MINUTE_MS;
const MAX_REMEMBERED = 100;

/** Each is matched against the start of a path, after its version. `*` is one segment. */
const SLOW_ENDPOINTS: readonly (readonly [timeout: number, endpoints: readonly string[]])[] = [
  [
    // These take as long as a room or an account is large, and most cannot be repeated.
    5 * MINUTE_MS,
    [
      "sync|createRoom|join|knock|search|delete_devices|account/(deactivate|password)",
      "rooms/*/(members|joined_members|state$|join|invite|leave|kick|ban|unban|forget|upgrade)",
      "room_keys/keys(/*)?$",
    ],
  ],
  [
    // These may wait for other servers.
    2 * MINUTE_MS,
    [
      "rooms/*/(messages|context|relations|threads|hierarchy|timestamp_to_event)",
      "keys/(query|claim|changes)|publicRooms|user_directory|directory/room|profile|(room_)?summary",
      "(media/)?(download|thumbnail|preview_url)",
    ],
  ],
];

/**
 * The next timeout of each call whose last attempt timed out, by `fetch`. It outlives the call, because the outbox and
 * the key store retry by making new calls.
 */
const lengthened = new WeakMap<typeof fetch, Map<string, number>>();

function usualTimeout({ path, binary }: Call<unknown>): number {
  if (binary) return UPLOAD_MS;
  const endpoint = path.replace(/^\/_matrix\/\w+\/(unstable\/)?[^/]+\//, "");
  const isAmong = (endpoints: readonly string[]): boolean =>
    new RegExp(`^(${endpoints.join("|").replaceAll("*", "[^/]+")})(/|$)`).test(endpoint);
  return SLOW_ENDPOINTS.find(([, endpoints]) => isAmong(endpoints))?.[0] ?? DEFAULT_TIMEOUT_MS;
}

export interface AdaptiveTimeout {
  /** In milliseconds, for the next attempt. */
  current(): number;
  /** Call it when an attempt has timed out after `ms`. */
  lengthen(ms: number): void;
  /** Call it when an attempt has been answered. */
  reset(): void;
}

/** A call's timeout: as long as its endpoint needs, and twice as long after each attempt that times out. */
export function adaptiveTimeout(homeserver: string, call: Call<unknown>, transport: typeof fetch): AdaptiveTimeout {
  const timeouts = lengthened.get(transport) ?? new Map<string, number>();
  lengthened.set(transport, timeouts);
  const name = `${call.method} ${homeserver}${call.path}`;
  return {
    current: () => timeouts.get(name) ?? usualTimeout(call),
    lengthen(ms) {
      if (ms < LONGEST_MS) timeouts.set(name, Math.min(2 * ms, LONGEST_MS));
      for (const oldest of timeouts.keys()) if (timeouts.size > MAX_REMEMBERED) timeouts.delete(oldest);
    },
    reset: () => void timeouts.delete(name),
  };
}
