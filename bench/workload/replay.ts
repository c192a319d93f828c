import type { ServerResponse } from "node:http";
import type { Session } from "matrix-stores";
import { listen } from "../listen.js";
import { ME, type Account } from "./account.js";
import { Traffic } from "./traffic.js";

export interface Replay {
  readonly session: Session;
  readonly traffic: Traffic;
  /** How often the whole account has been asked for. */
  readonly firstSyncs: () => number;
  /** Lets through what has been added to `traffic`, one response a `/sync`. */
  readonly release: () => void;
  readonly stop: () => void;
}

const HEADERS = {
  "content-type": "application/json",
  "cache-control": "no-store",
  "access-control-allow-origin": "*",
  "access-control-allow-headers": "authorization, content-type",
  "access-control-allow-methods": "*",
  "access-control-max-age": "600",
};

const FIXED: readonly (readonly [path: RegExp, body: object, status?: number])[] = [
  [/\/versions$/, { versions: Array.from({ length: 19 }, (_, minor) => `v1.${minor + 1}`), unstable_features: {} }],
  [/\/filter$/, { filter_id: "1" }],
  [/\/pushrules\/$/, { global: { override: [], content: [], room: [], sender: [], underride: [] } }],
  [/\/capabilities$/, { capabilities: {} }],
  [/\/keys\/upload$/, { one_time_key_counts: { signed_curve25519: 50 } }],
  [/\/keys\/query$/, { device_keys: { [ME]: {} }, failures: {} }],
  [/\/keys\/(device_signing|signatures)\/upload$/, {}],
  [/\/room_keys\/version$|\/account_data\//, { errcode: "M_NOT_FOUND", error: "There is none" }, 404],
];

/** Serves an account from answers made beforehand, so that only the client is measured. Any token is accepted. */
export async function startReplay(account: Account): Promise<Replay> {
  const traffic = new Traffic(account);
  const members = Buffer.from(JSON.stringify({ chunk: account.members }));
  const polls = new Set<() => void>();
  let released = 0;
  let firstSyncs = 0;

  const poll = (response: ServerResponse, since: string, timeout: number): void => {
    const position = Number(since.slice(1));
    const finish = (body?: string): void => {
      polls.delete(retry);
      clearTimeout(timer);
      if (body) send(response, body);
    };
    const retry = (): void => {
      if (position < released) finish(traffic.responses[position]);
    };
    const timer = setTimeout(() => finish(JSON.stringify({ next_batch: since })), timeout);
    polls.add(retry);
    response.on("close", () => finish());
    retry();
  };

  const { url, stop } = await listen((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "", "http://localhost");
    if (request.method === "OPTIONS") return send(response, "{}");
    if (decodeURIComponent(pathname).endsWith(`/${account.first.id}/members`)) return send(response, members);
    // Sliding sync ends in /sync too, and is not replayed.
    if (/^\/_matrix\/client\/(v3|r0)\/sync$/.test(pathname)) {
      const since = searchParams.get("since");
      if (since) return poll(response, since, Number(searchParams.get("timeout")));
      firstSyncs++;
      return send(response, account.firstSync);
    }
    const fixed = FIXED.find(([path]) => path.test(pathname));
    if (fixed) send(response, JSON.stringify(fixed[1]), fixed[2]);
    else send(response, JSON.stringify({ errcode: "M_UNRECOGNIZED", error: "Not replayed" }), 404);
  });
  return {
    session: { homeserver: url, userId: ME, deviceId: "BENCH", accessToken: "token" },
    traffic,
    firstSyncs: () => firstSyncs,
    release() {
      released = traffic.responses.length;
      for (const retry of polls) retry();
    },
    stop,
  };
}

function send(response: ServerResponse, body: string | Buffer, status = 200): void {
  response.writeHead(status, { ...HEADERS, "content-length": Buffer.byteLength(body) }).end(body);
}
