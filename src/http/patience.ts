import type { Call } from "../protocol/call.js";
import { ConnectionError } from "./errors.js";
import { DEFAULT_TIMEOUT_MS } from "./exchange.js";

const MINUTE_MS = 60_000;
/** Nothing is heard from a server while a file goes up. */
const UPLOAD_MS = 30 * MINUTE_MS;
/** Doubling stops here. */
const LONGEST_MS = 10 * MINUTE_MS;
const MOST_REMEMBERED = 100;

/** Each is matched against the start of a path, after its version. `*` is one segment. */
const SLOW_ENDPOINTS: readonly (readonly [wait: number, endpoints: readonly string[]])[] = [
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

/** The next wait of each call that last timed out. The outbox and the key store repeat theirs as new calls. */
const lengthened = new WeakMap<typeof fetch, Map<string, number>>();

function usualWait({ path, binary }: Call<unknown>): number {
  if (binary) return UPLOAD_MS;
  const endpoint = path.replace(/^\/_matrix\/\w+\/(unstable\/)?[^/]+\//, "");
  const isAmong = (endpoints: readonly string[]): boolean =>
    new RegExp(`^(${endpoints.join("|").replaceAll("*", "[^/]+")})(/|$)`).test(endpoint);
  return SLOW_ENDPOINTS.find(([, endpoints]) => isAmong(endpoints))?.[0] ?? DEFAULT_TIMEOUT_MS;
}

/** Makes one try at a call, with as long as its endpoint needs, or twice as long as a try that timed out had. */
export async function patiently<T>(
  homeserver: string,
  call: Call<unknown>,
  transport: typeof fetch,
  attempt: (timeout: number) => Promise<T>,
): Promise<T> {
  const waits = lengthened.get(transport) ?? new Map<string, number>();
  lengthened.set(transport, waits);
  const name = `${call.method} ${homeserver}${call.path}`;
  const timeout = waits.get(name) ?? usualWait(call);
  try {
    const answer = await attempt(timeout);
    waits.delete(name);
    return answer;
  } catch (error) {
    if (error instanceof ConnectionError && error.reason === "timeout" && timeout < LONGEST_MS) {
      waits.set(name, Math.min(2 * timeout, LONGEST_MS));
      for (const oldest of waits.keys()) if (waits.size > MOST_REMEMBERED) waits.delete(oldest);
    }
    throw error;
  }
}
