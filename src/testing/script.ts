/** A request that the client made. A JSON body is parsed. */
export interface Asked {
  readonly method: string;
  readonly url: URL;
  readonly path: string;
  readonly headers: Headers;
  readonly body: unknown;
  readonly signal: AbortSignal;
}

/** Gives a `Response`, or a body to answer 200 with, now or later. `undefined` leaves the request to earlier routes. */
export type Handler = (asked: Asked) => unknown;

/** A `fetch` that answers as it is told. Patterns are matched against the method and path, as in `GET /_matrix/…`. */
export interface Script {
  readonly fetch: typeof fetch;
  /** The latest route is asked first. Returns a function that removes this one. */
  readonly on: (pattern: RegExp, handler: Handler) => () => void;
  readonly asked: (pattern: RegExp) => Asked[];
  /** Waits until `count` requests have matched, and gives the last of them. */
  readonly nth: (pattern: RegExp, count?: number) => Promise<Asked>;
  /** Answers a `/sync` with this body, less its `next_batch`. Resolves once a running client's stores show it. */
  readonly sync: (response: object) => Promise<void>;
}

/** A Matrix error, for a handler to answer with. */
export function failure(status: number, errcode: string, more: object = {}, headers: HeadersInit = {}): Response {
  return Response.json({ errcode, error: "Scripted failure", ...more }, { status, headers });
}

/** A handler for no network. */
export function offline(): Promise<never> {
  return Promise.reject(new TypeError("fetch failed"));
}

/** A handler that never answers. */
export function hang(): Promise<never> {
  return new Promise(() => undefined);
}

/**
 * Makes a scripted server. It answers `/sync`, `/members` and `/logout` by itself, and anything else with
 * `M_UNRECOGNIZED`.
 */
export function createScript(): Script {
  const requests: Asked[] = [];
  let routes: { pattern: RegExp; handler: Handler }[] = [];
  const responses: object[] = [];
  const waiting = new Set<() => void>();
  let acknowledged = 0;

  const changed = (): void => [...waiting].forEach((check) => check());
  const when = (condition: () => boolean): Promise<void> =>
    new Promise((resolve) => {
      const check = (): void => void (condition() && waiting.delete(check) && resolve());
      waiting.add(check);
      check();
    });
  const asked: Script["asked"] = (pattern) => requests.filter((request) => matches(pattern, request));
  const on: Script["on"] = (pattern, handler) => {
    const route = { pattern, handler };
    routes = [route, ...routes];
    return () => void (routes = routes.filter((other) => other !== route));
  };

  on(/\/sync$/, async ({ url }) => {
    const since = url.searchParams.get("since");
    const index = since === null ? acknowledged : Number(since.slice(1));
    acknowledged = Math.max(acknowledged, index);
    changed();
    if (url.searchParams.get("timeout") !== "0") await when(() => responses.length > index);
    return responses[index] ? { ...responses[index], next_batch: `s${index + 1}` } : { next_batch: `s${index}` };
  });
  on(/\/members$/, () => ({ chunk: [] }));
  on(/\/logout$/, () => ({}));

  return {
    on,
    asked,
    async fetch(input, init) {
      const request = await read(new Request(input, init), init?.signal);
      requests.push(request);
      changed();
      for (const { pattern, handler } of routes) {
        const answer = matches(pattern, request) ? await handler(request) : undefined;
        if (answer !== undefined) return answer instanceof Response ? answer : Response.json(answer);
      }
      return failure(404, "M_UNRECOGNIZED");
    },
    async nth(pattern, count = 1) {
      await when(() => asked(pattern).length >= count);
      return asked(pattern)[count - 1] as Asked;
    },
    sync(response) {
      const count = responses.push(response);
      changed();
      return when(() => acknowledged >= count);
    },
  };
}

/** Sliding sync's path ends in `/sync` too, so it matches only a pattern that names it, such as `/msc3575/`. */
function matches(pattern: RegExp, { method, path }: Asked): boolean {
  const isSliding = path.includes("msc3575");
  return pattern.test(`${method} ${path}`) && !(isSliding && pattern.test("POST /_matrix/client/v3/sync"));
}

async function read(request: Request, signal: AbortSignal | null | undefined): Promise<Asked> {
  const { method, headers } = request;
  const url = new URL(request.url);
  const sent = await request.text();
  const body: unknown = sent && headers.get("content-type") === "application/json" ? JSON.parse(sent) : sent;
  return { method, url, path: url.pathname, headers, body, signal: signal ?? request.signal };
}
