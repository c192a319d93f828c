import { setTimeout as delay } from "node:timers/promises";
import { startFaultyProxy, type Exchange, type Fault } from "../../support/servers/faulty-proxy.js";

const SEND = /\/rooms\/[^/]+\/(?:send|redact)\/[^/]+\/([^/?]+)/;

export const isSync = (path: string) => path.includes("/v3/sync?");
export const isSlidingSync = (path: string) => path.includes("msc3575/sync?");

/** A device's own proxy. It spoils and delays what passes, and notes what the device was told, without asking it. */
export class Wiretap {
  url!: string;
  stop!: () => void;
  /** Every request, with its body. */
  readonly requests: Exchange[] = [];
  /** Those that the server answered, whether or not the device heard. */
  readonly answers: Exchange[] = [];
  /** By transaction ID: the event that the server made of it. */
  readonly accepted = new Map<string, string>();
  /** By transaction ID: the error code of a definite refusal. */
  readonly refused = new Map<string, string>();
  /** By event ID: when the device showed that it had the event, by using the token that came with it. */
  readonly seen = new Map<string, number>();
  /** The same for sliding sync, whose events are never stored. */
  readonly seenInSlidingSync = new Map<string, number>();
  /** The device has all that happened before this. */
  syncedUpTo = 0;
  mostOneTimeKeys = 0;
  refreshedAt = 0;
  syncHeldUntil = 0;
  syncDelayMs = 0;
  cutOffUntil = 0;
  /** How many of the next sliding sync requests are sure to meet a fault. */
  slidingFaults = 0;
  onAnswer: (exchange: Exchange) => void = () => undefined;
  /** By `next_batch`. */
  readonly #unacknowledged = new Map<string, { askedAt: number; eventIds: string[] }>();
  /** The events of each sliding sync answer, by `pos`. */
  readonly #positions = new Map<string, string[]>();

  static async start(homeserver: string, choose: (path: string) => Fault | undefined): Promise<Wiretap> {
    const tap = new Wiretap();
    const { url, stop } = await startFaultyProxy(
      homeserver,
      (_method, path) => (Date.now() < tap.cutOffUntil ? "drop-request" : choose(path)),
      {
        onRequest: (exchange) => tap.#noteRequest(exchange),
        onAnswer: (exchange) => tap.#noteAnswer(exchange),
      },
    );
    return Object.assign(tap, { url, stop });
  }

  /** Whether the server is still working on a request to this endpoint, which it does also for a tab that has died. */
  isUnderWay(endpoint: string): boolean {
    const reached = ({ path, fault }: Exchange) =>
      path.endsWith(endpoint) && !["drop-request", "429", "502"].includes(fault);
    return this.requests.filter(reached).length > this.answers.filter(reached).length;
  }

  #noteRequest(exchange: Exchange): void {
    this.requests.push(exchange);
    const query = new URL(exchange.path, this.url).searchParams;
    for (const eventId of this.#positions.get(query.get("pos")) ?? [])
      if (!this.seenInSlidingSync.has(eventId)) this.seenInSlidingSync.set(eventId, Date.now());
    const answer = isSync(exchange.path) && this.#unacknowledged.get(query.get("since"));
    if (!answer) return;
    this.syncedUpTo = Math.max(this.syncedUpTo, answer.askedAt);
    for (const eventId of answer.eventIds) if (!this.seen.has(eventId)) this.seen.set(eventId, Date.now());
  }

  async #noteAnswer(exchange: Exchange): Promise<void> {
    const { path, status, askedAt } = exchange;
    this.answers.push(exchange);
    const text = String(exchange.answer);
    const answer = path.includes("/download/") || !text.startsWith("{") ? {} : JSON.parse(text);
    const key = decodeURIComponent(SEND.exec(path)?.[1] ?? "");
    if (key && answer.event_id) this.accepted.set(key, answer.event_id);
    else if (key && [400, 403, 404].includes(status)) this.refused.set(key, answer.errcode);
    if (path.endsWith("/refresh") && status === 200) this.refreshedAt = askedAt;
    const counts = answer.one_time_key_counts ?? answer.device_one_time_keys_count;
    this.mostOneTimeKeys = Math.max(this.mostOneTimeKeys, counts?.signed_curve25519 ?? 0);
    if (isSlidingSync(path) && answer.pos) this.#positions.set(answer.pos, slidingEventIdsIn(answer));
    if (isSync(path) && answer.next_batch) {
      // Two answers can end on one token. They then hold the same, but only the first is sure to be the earlier.
      if (!this.#unacknowledged.has(answer.next_batch))
        this.#unacknowledged.set(answer.next_batch, { askedAt, eventIds: eventIdsIn(answer) });
      const answeredAt = Date.now();
      while (Date.now() < Math.max(this.syncHeldUntil, answeredAt + this.syncDelayMs)) await delay(50);
    }
    this.onAnswer(exchange);
  }
}

function slidingEventIdsIn(answer): string[] {
  return Object.values(answer.rooms ?? {})
    .flatMap((room) => [...(room["timeline"] ?? []), ...(room["required_state"] ?? [])])
    .map((event) => event.event_id);
}

function eventIdsIn(answer): string[] {
  return Object.values(answer.rooms?.join ?? {})
    .flatMap((room) => [room["timeline"], room["state"], room["org.matrix.msc4222.state_after"]])
    .flatMap((section) => section?.events ?? [])
    .map((event) => event.event_id);
}
