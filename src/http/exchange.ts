import { parseBlocks, readBlocks } from "./body.js";
import { ConnectionError } from "./errors.js";
import { abortable, LONGEST_TIMER_MS, withAbort } from "./waiting.js";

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

export interface Reading {
  readonly isFile?: boolean;
  /** For JSON that can be large: how many levels down its many parts are. */
  readonly partsAt?: number;
}

export interface Answer {
  readonly request: Request;
  readonly status: number;
  readonly headers: Headers;
  /** A `Blob` if a file was asked for and came. Else the JSON, or `undefined` if it is none. */
  readonly body: unknown;
}

export const DEFAULT_TIMEOUT_MS = 30_000;
const LARGEST_JSON = 128 * 2 ** 20;
/** A file is held in memory whole, on its way up or down. */
export const LARGEST_FILE = 512 * 2 ** 20;

/** One request and its whole answer, under a watchdog that also covers a body that stalls. */
export function exchange(
  input: string | Request,
  init: RequestInit,
  options: ExchangeOptions & Reading,
): Promise<Answer> {
  const { fetch: send = fetch, timeout = DEFAULT_TIMEOUT_MS, isFile } = options;
  const { maxBytes = isFile ? LARGEST_FILE : LARGEST_JSON } = options;
  return withAbort([options.signal], async (controller) => {
    const { signal } = controller;
    const request = new Request(input, { ...init, signal });
    const fail = (why: string, reason: ConnectionError["reason"]): void =>
      controller.abort(new ConnectionError(`${describe(request)} ${why}.`, reason));
    let watchdog: ReturnType<typeof setTimeout> | undefined;
    const hear = (size: number): void => {
      if (size > maxBytes) fail(`answered with more than the limit of ${maxBytes} bytes`, "too-large");
      signal.throwIfAborted();
      clearTimeout(watchdog);
      if (timeout <= LONGEST_TIMER_MS)
        watchdog = setTimeout(fail, timeout, `timed out after ${timeout} ms of silence`, "timeout");
    };
    try {
      hear(0);
      const { status, headers, ok, body } = await abortable(send(request, { signal }), signal);
      hear(body ? Number(headers.get("content-length")) : 0);
      const blocks = body ? await abortable(readBlocks(body, hear), signal) : [];
      clearTimeout(watchdog);
      return {
        request,
        status,
        headers,
        body:
          isFile && ok
            ? new Blob(blocks, { type: headers.get("content-type") ?? "" })
            : await parseBlocks(blocks, options.partsAt, signal),
      };
    } catch (cause) {
      // Naming `request` here keeps it alive: Node drops the abort of a request that has been collected.
      if (request.signal.aborted) throw signal.reason;
      throw new ConnectionError(`${describe(request)} got no answer from ${new URL(request.url).host}.`, "network", {
        cause,
      });
    } finally {
      clearTimeout(watchdog);
    }
  });
}

/** The method and path. A query can hold secrets. */
export function describe(request: Request): string {
  return `${request.method} ${new URL(request.url).pathname}`;
}
