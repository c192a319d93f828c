import * as z from "zod/mini";
import { abortable } from "../http/waiting.js";

export const syncSample = z.object({
  at: z.number(),
  kind: z.enum(["first", "catch-up", "poll", "sliding"]),
  /** The HTTP status, or why there was none. */
  outcome: z.string(),
  /** Of the body, once decompressed. */
  bytes: z.number(),
  /** Milliseconds until the headers, and then until the body's end. */
  waited: z.number(),
  downloaded: z.number(),
});

export type SyncSample = z.infer<typeof syncSample>;

/** Stands between a client and its `fetch`, to measure sync responses and to take the client offline. */
export class Traffic {
  #isOffline = false;
  readonly #openSyncs = new Set<AbortController>();
  readonly #wrappers = new WeakMap<typeof fetch, typeof fetch>();
  readonly #onSync: (sample: SyncSample) => void;

  constructor(onSync: (sample: SyncSample) => void) {
    this.#onSync = onSync;
  }

  get isOffline(): boolean {
    return this.#isOffline;
  }

  /** Other requests that are under way may finish, since cutting a refresh short can end the session. */
  set isOffline(isOffline: boolean) {
    this.#isOffline = isOffline;
    if (isOffline) for (const sync of this.#openSyncs) sync.abort(offlineError());
  }

  readonly intercept = (next: typeof fetch): typeof fetch => {
    const wrapper = this.#wrappers.get(next) ?? ((input, init) => this.#fetch(next, input, init));
    this.#wrappers.set(next, wrapper);
    return wrapper;
  };

  async #fetch(next: typeof fetch, input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    if (this.#isOffline) throw offlineError();
    const kind = syncKindOf(new URL(input instanceof Request ? input.url : input));
    if (!kind) return next(input, init);
    const [at, began] = [Date.now(), performance.now()];
    const controller = new AbortController();
    // The client makes a signal for each attempt, so the listener goes with it.
    init?.signal?.addEventListener("abort", () => controller.abort(init.signal?.reason));
    this.#openSyncs.add(controller);
    try {
      const response = await abortable(next(input, { ...init, signal: controller.signal }), controller.signal);
      const answered = performance.now();
      void sizeOf(response.clone()).then((bytes) => {
        const downloaded = performance.now() - answered;
        this.#onSync({ at, kind, outcome: String(response.status), bytes, waited: answered - began, downloaded });
      });
      return response;
    } catch (error) {
      const outcome = controller.signal.aborted ? "cut short" : "no answer";
      this.#onSync({ at, kind, outcome, bytes: 0, waited: performance.now() - began, downloaded: 0 });
      throw error;
    } finally {
      this.#openSyncs.delete(controller);
    }
  }
}

function offlineError(): Error {
  return new TypeError("The devtools have taken this client offline.");
}

function syncKindOf({ pathname, searchParams }: URL): SyncSample["kind"] | undefined {
  if (pathname.endsWith("msc3575/sync")) return "sliding";
  if (!pathname.endsWith("/client/v3/sync")) return undefined;
  if (!searchParams.has("since")) return "first";
  return searchParams.get("timeout") === "0" ? "catch-up" : "poll";
}

/** Counts as far as the body comes. */
async function sizeOf({ body }: Response): Promise<number> {
  let bytes = 0;
  const counter = new WritableStream<Uint8Array>({ write: (part) => void (bytes += part.length) });
  await body?.pipeTo(counter).catch(() => undefined);
  return bytes;
}
