import { ConnectionError } from "./errors.js";
import { createJsonReader } from "./json-reader.js";
import { abortable, nextTask, withAbort } from "./waiting.js";

export interface ExchangeOptions {
  readonly fetch?: typeof fetch;
  readonly signal?: AbortSignal;
  /** The longest silence, in milliseconds, before the answer and within it. Default: 30 seconds. */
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

const DEFAULT_TIMEOUT_MS = 30_000;
const LARGEST_JSON = 128 * 2 ** 20;
/** A file is held in memory whole, on its way up or down. */
export const LARGEST_FILE = 512 * 2 ** 20;
/** The most bytes of JSON that are read without a turn for the page. */
const STRIDE = 2 ** 18;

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
    const wait = <T>(start: () => Promise<T>): Promise<T> => {
      signal.throwIfAborted();
      clearTimeout(watchdog);
      if (timeout < Infinity)
        watchdog = setTimeout(fail, timeout, `timed out after ${timeout} ms of silence`, "timeout");
      return abortable(start(), signal);
    };
    try {
      const { status, headers, ok, body } = await wait(() => send(request, { signal }));
      const declared = Number(headers.get("content-length"));
      const file: BlobPart[] | undefined = isFile && ok ? [] : undefined;
      const json = createJsonReader(options.partsAt);
      let size = 0;
      for (const reader = body?.getReader(); reader;) {
        if (size > maxBytes || declared > maxBytes)
          fail(`answered with more than the limit of ${maxBytes} bytes`, "too-large");
        const { done, value } = await wait(() => reader.read());
        if (done) break;
        size += value.length;
        file?.push(value);
        for (let from = 0; !file && from < value.length; from += STRIDE) {
          if (size > STRIDE) await wait(nextTask);
          json.push(value.subarray(from, from + STRIDE));
        }
      }
      return {
        request,
        status,
        headers,
        body: file ? new Blob(file, { type: headers.get("content-type") ?? "" }) : json.end(),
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
