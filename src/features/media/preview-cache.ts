import { defer, finalize, of, share, type Observable } from "rxjs";
import { getCapabilities, getUrlPreview, getUrlPreviewAuthed } from "../../api/index.js";
import { hasErrcode, isUnsupported, MatrixError, recordError, reviveError, toError } from "../../http/errors.js";
import { at } from "../../protocol/json.js";
import { memoize } from "../../protocol/memoize.js";
import { observe } from "../../reactive/observe.js";
import type { Requester } from "../../stores/context.js";
import { firstSupported } from "../older-endpoints.js";
import { previewIn, type LinkPreview } from "./preview-answer.js";

const MOST_PAGES = 500;
/** As long as Synapse keeps its own answer, or its failure to get one. */
const FRESH_MS = 3600_000;
/** A preview can take many seconds, and over HTTP/1.1 a browser has six connections for all that the client does. */
const MOST_REQUESTS = 3;

/** One sign-in's link previews, in memory. */
export class PreviewCache {
  /** The least recently used comes first. */
  readonly #answers = new Map<string, { readonly preview: LinkPreview | undefined; readonly at: number }>();
  readonly #loading = new Map<string, Observable<LinkPreview | undefined>>();
  readonly #waiting: (() => void)[] = [];
  #requests = 0;
  /** When the server last said that it makes no previews. */
  #offAt = -Infinity;
  readonly #request: Requester;

  constructor(request: Requester) {
    this.#request = request;
  }

  /** Whether `preview$` would answer without a request. */
  knows(page: string): boolean {
    return isFresh(this.#answers.get(page)?.at ?? -Infinity) || isFresh(this.#offAt);
  }

  /** Emits once. Subscribers share a request, which ends when the last leaves. Only a passing failure is an error. */
  preview$(page: string): Observable<LinkPreview | undefined> {
    return defer(() => {
      const known = this.#answers.get(page);
      this.#answers.delete(page);
      if (known && isFresh(known.at)) {
        this.#answers.set(page, known);
        return of(known.preview);
      }
      return memoize(this.#loading, page, () =>
        observe((signal) => this.#inTurn(() => this.#load(page, signal))).pipe(
          finalize(() => this.#loading.delete(page)),
          share(),
        ),
      );
    });
  }

  async #inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.#requests < MOST_REQUESTS) this.#requests++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#requests--;
    }
  }

  async #load(url: string, signal: AbortSignal): Promise<LinkPreview | undefined> {
    if (signal.aborted || isFresh(this.#offAt)) return undefined;
    // Synapse answers 502 for a page that is down, which is not worth asking again.
    const options = { signal, retries: 0 };
    let preview: LinkPreview | undefined;
    try {
      preview = previewIn(
        await firstSupported(
          () => this.#request(getUrlPreviewAuthed({ url }), options),
          () => this.#request(getUrlPreview({ url }), options),
        ),
      );
    } catch (error) {
      if (await this.#isTurnedOff(error, signal)) {
        this.#offAt = Date.now();
        return undefined;
      }
      if (!isAboutThePage(error)) throw withoutLink(toError(error));
    }
    this.#answers.set(url, { preview, at: Date.now() });
    const [oldest = ""] = this.#answers.keys();
    if (this.#answers.size > MOST_PAGES) this.#answers.delete(oldest);
    return preview;
  }

  /** `M_FORBIDDEN` may be about one page only. With MSC4452, a capability tells. */
  async #isTurnedOff(error: unknown, signal: AbortSignal): Promise<boolean> {
    if (!hasErrcode(error, "M_FORBIDDEN")) return isUnsupported(error);
    const answer = await this.#request(getCapabilities(), { signal, retries: 0 }).catch(() => undefined);
    return at(answer, "capabilities", "io.element.msc4452.preview_url", "enabled") === false;
  }
}

function isFresh(time: number): boolean {
  return Math.abs(Date.now() - time) < FRESH_MS;
}

/** Whether the homeserver itself, and no proxy, has said that it cannot or will not preview this page. */
function isAboutThePage(error: unknown): boolean {
  return error instanceof MatrixError && error.errcode !== undefined && ![401, 408, 429, 503].includes(error.status);
}

/** A server's text and a network error's cause can both quote the link, and errors end up in logs. */
function withoutLink(error: Error): Error {
  const record = recordError(error);
  const message = `The homeserver gave no link preview (${record.status ?? record.reason ?? record.name}).`;
  if (!(error instanceof MatrixError)) return reviveError({ ...record, message });
  return new MatrixError(message, error.status, { errcode: error.errcode }, error.retryAfterMs);
}
