import { ConnectionError } from "./errors.js";
import { abortable, withAbort } from "./waiting.js";

export interface ExchangeOptions {
  readonly fetch?: typeof fetch;
  readonly signal?: AbortSignal;
  /** The longest silence, in milliseconds, before the answer and within it. Default: 30 seconds. */
  readonly timeout?: number;
  /** The most bytes of an answer that are read. Default: 128 MiB for JSON, and 512 MiB for a file. */
  readonly maxBytes?: number;
}

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  /** Text, but for a file. */
  readonly body: readonly (Uint8Array<ArrayBuffer> | string)[];
}

const DEFAULT_TIMEOUT_MS = 30_000;
const LARGEST_JSON = 128 * 2 ** 20;
/** A file is held in memory whole, on its way up or down. */
export const LARGEST_FILE = 512 * 2 ** 20;

/** One request and its whole answer, under a watchdog that also covers a body that stalls. */
export function exchange(request: Request, options: ExchangeOptions, isFile = false): Promise<Answer> {
  const {
    fetch: send = fetch,
    timeout = DEFAULT_TIMEOUT_MS,
    maxBytes = isFile ? LARGEST_FILE : LARGEST_JSON,
  } = options;
  const what = describe(request);
  return withAbort([options.signal], async (controller) => {
    const { signal } = controller;
    let watchdog: ReturnType<typeof setTimeout> | undefined;
    const alive = (): void => {
      clearTimeout(watchdog);
      if (timeout === Infinity) return;
      watchdog = setTimeout(
        () => controller.abort(new ConnectionError(`${what} timed out after ${timeout} ms of silence.`, "timeout")),
        timeout,
      );
    };
    const cancellable = new Request(request, { signal });
    try {
      signal.throwIfAborted();
      alive();
      const response = await abortable(send(cancellable, { signal }), signal);
      const body: Answer["body"][number][] = [];
      // Decoded as it comes, so that a large answer is not one long task at the end.
      const decoder = isFile && response.ok ? undefined : new TextDecoder();
      let size = 0;
      for (const reader = response.body?.getReader(); reader;) {
        if (Math.max(size, Number(response.headers.get("content-length")) || 0) > maxBytes) {
          controller.abort(
            new ConnectionError(`${what} answered with more than the limit of ${maxBytes} bytes.`, "too-large"),
          );
        }
        signal.throwIfAborted();
        alive();
        const { done, value } = await abortable(reader.read(), signal);
        if (done) break;
        body.push(decoder?.decode(value, { stream: true }) ?? value);
        size += value.length;
      }
      return { status: response.status, headers: response.headers, body };
    } catch (cause) {
      // Naming `cancellable` here keeps it alive: Node drops the abort of a request that has been collected.
      if (cancellable.signal.aborted) throw signal.reason;
      throw new ConnectionError(`${what} got no answer from ${new URL(request.url).host}.`, "network", { cause });
    } finally {
      clearTimeout(watchdog);
    }
  });
}

/** The method and path. A query can hold secrets. */
export function describe(request: Request): string {
  return `${request.method} ${new URL(request.url).pathname}`;
}

/** `undefined` if the body is not JSON. */
export function jsonOf({ body }: Answer): unknown {
  try {
    return JSON.parse(body.join(""));
  } catch {
    return undefined;
  }
}
