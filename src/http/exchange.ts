import { parseBlocks, readBlocks } from "./body.js";
import { ConnectionError } from "./errors.js";
import { DEFAULT_TIMEOUT_MS, type AdaptiveTimeout } from "./timeouts.js";
import { abortable, LONGEST_TIMER_MS, onAbort } from "./waiting.js";

export interface ExchangeOptions {
  readonly fetch?: typeof fetch;
  readonly signal?: AbortSignal;
  /**
   * The longest silence, in milliseconds, before the answer and within it. Default: 30 seconds, or minutes for an
   * endpoint that is known to be slow, and twice as long after each timeout.
   */
  readonly timeout?: number;
  /** The most bytes of an answer that are read. Default: 128 MiB for JSON, and 512 MiB for a file. */
  readonly maxBytes?: number;
}

export interface ReadOptions {
  readonly isFile?: boolean;
  /** For JSON that can be large: the depth at which its objects and arrays are parsed one at a time. */
  readonly partsAt?: number;
  /** Used in place of `timeout`. */
  readonly adaptiveTimeout?: AdaptiveTimeout;
}

export interface Answer {
  readonly request: Request;
  readonly status: number;
  readonly headers: Headers;
  /** A `Blob` for a successful download. Otherwise the parsed JSON, or `undefined` if the body is not JSON. */
  readonly body: unknown;
}

const LARGEST_JSON = 128 * 2 ** 20;
/** An upload or a download is held in memory whole. */
export const LARGEST_FILE = 512 * 2 ** 20;

/**
 * A request and the reading of its response, under one watchdog that also covers a body that stalls. The two are
 * separate steps so that a library can stand between them: give it `fetch`, and pass its response to `read`.
 * An exchange makes one attempt at a time.
 */
export interface Exchange {
  readonly fetch: (input: RequestInfo | URL, init?: RequestInit) => Promise<Response>;
  /** Takes the response of the last `fetch`, or a clone of it. */
  readonly read: (response: Response) => Promise<Answer>;
}

/** Runs `work` with an exchange, and leaves no timer or listener behind. */
export async function withExchange<T>(
  options: ExchangeOptions & ReadOptions,
  work: (exchange: Exchange) => Promise<T>,
): Promise<T> {
  const { fetch: send = fetch, signal: outer, isFile, adaptiveTimeout } = options;
  const { maxBytes = isFile ? LARGEST_FILE : LARGEST_JSON } = options;
  // These describe the current attempt.
  let controller = new AbortController();
  let request: Request;
  let original: Response;
  let timeout: number;
  let watchdog: ReturnType<typeof setTimeout> | undefined;

  const abort = (): void => controller.abort(outer?.reason);
  const fail = (why: string, reason: ConnectionError["reason"]): void =>
    controller.abort(new ConnectionError(`${describe(request)} ${why}.`, reason));
  const onTimeout = (): void => {
    adaptiveTimeout?.lengthen(timeout);
    fail(`timed out after ${timeout} ms of silence`, "timeout");
  };
  const onProgress = (size: number): void => {
    if (size > maxBytes) fail(`answered with more than the limit of ${maxBytes} bytes`, "too-large");
    controller.signal.throwIfAborted();
    clearTimeout(watchdog);
    if (timeout <= LONGEST_TIMER_MS) watchdog = setTimeout(onTimeout, timeout);
  };
  const explain = (cause: unknown): unknown => {
    clearTimeout(watchdog);
    if (controller.signal.aborted) return controller.signal.reason;
    const message = `${describe(request)} got no answer from ${new URL(request.url).host}.`;
    return new ConnectionError(message, "network", { cause });
  };

  const exchange: Exchange = {
    async fetch(input, init) {
      outer?.throwIfAborted();
      const { signal } = (controller = new AbortController());
      // Node drops the abort of a request that has been garbage collected, so this reference must last to the end.
      request = new Request(input, { ...init, signal });
      timeout = adaptiveTimeout?.current() ?? options.timeout ?? DEFAULT_TIMEOUT_MS;
      try {
        onProgress(0);
        return (original = await abortable(send(request, { signal }), signal));
      } catch (cause) {
        throw explain(cause);
      }
    },
    async read(response) {
      const { signal } = controller;
      const { status, headers, ok, body } = response;
      // While a clone is read, the original would buffer a second copy of the body.
      if (response !== original) original.body?.cancel().catch(() => undefined);
      try {
        onProgress(body ? Number(headers.get("content-length")) : 0);
        const blocks = body ? await abortable(readBlocks(body, onProgress), signal) : [];
        clearTimeout(watchdog);
        adaptiveTimeout?.reset();
        const type = headers.get("content-type") ?? "";
        const parsed = isFile && ok ? new Blob(blocks, { type }) : await parseBlocks(blocks, options.partsAt, signal);
        return { request, status, headers, body: parsed };
      } catch (cause) {
        throw explain(cause);
      }
    },
  };

  if (outer) onAbort(outer).add(abort);
  try {
    return await work(exchange);
  } finally {
    clearTimeout(watchdog);
    if (outer) onAbort(outer).delete(abort);
  }
}

/** Names a request by its method and path. The query is left out, since it can hold secrets. */
export function describe(request: Request): string {
  return `${request.method} ${new URL(request.url).pathname}`;
}
