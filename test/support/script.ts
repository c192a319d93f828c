export interface Asked {
  method: string;
  url: URL;
  path: string;
  headers: Headers;
  body: unknown;
  signal: AbortSignal;
}

/** A Response, or a body to answer 200 with. `undefined` leaves the request to the routes before. */
export type Handler = (asked: Asked) => unknown;

export const failure = (status: number, errcode: string, more = {}, headers = {}) =>
  Response.json({ errcode, error: "Scripted failure", ...more }, { status, headers });
export const offline = () => Promise.reject(new TypeError("fetch failed"));
export const hang = () => new Promise(() => {});

/** A `fetch` that answers as a test tells it to, for faults and orderings that Synapse will not produce. */
export function createScript() {
  const requests: Asked[] = [];
  const routes: { pattern: RegExp; handler: Handler }[] = [];
  const responses: object[] = [];
  const waiting = new Set<() => void>();
  let acknowledged = 0;
  const changed = () => [...waiting].forEach((check) => check());
  const when = (condition: () => boolean) =>
    new Promise<void>((resolve) => {
      const check = () => condition() && (waiting.delete(check), resolve());
      waiting.add(check);
      check();
    });

  /** `pattern` is matched against "METHOD /path". The latest route is asked first. Returns a function that removes it. */
  function on(pattern: RegExp, handler: Handler) {
    const route = { pattern, handler };
    routes.unshift(route);
    return () => void routes.splice(routes.indexOf(route) >>> 0, 1);
  }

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

  async function fetch(input: RequestInfo | URL, init?: RequestInit) {
    const request = new Request(input, init);
    const url = new URL(request.url);
    const sent = await request.text();
    const body = sent && request.headers.get("content-type") === "application/json" ? JSON.parse(sent) : sent;
    const signal = init?.signal ?? request.signal;
    const asked = { method: request.method, url, path: url.pathname, headers: request.headers, body, signal };
    requests.push(asked);
    changed();
    for (const { pattern, handler } of [...routes]) {
      const answer = pattern.test(`${asked.method} ${asked.path}`) ? await handler(asked) : undefined;
      if (answer !== undefined) return answer instanceof Response ? answer : Response.json(answer);
    }
    return failure(404, "M_UNRECOGNIZED");
  }

  const asked = (pattern: RegExp) => requests.filter(({ method, path }) => pattern.test(`${method} ${path}`));
  return {
    fetch,
    on,
    asked,
    /** Waits until `count` requests have matched, and gives the last of them. */
    nth: async (pattern: RegExp, count = 1) => (
      await when(() => asked(pattern).length >= count),
      asked(pattern)[count - 1]
    ),
    /** Resolves once a client has stored the response and asked for the next. */
    sync(response: object) {
      const count = responses.push(response);
      changed();
      return when(() => acknowledged >= count);
    },
  };
}

export function deferred<T = unknown>() {
  let resolve!: (value: T) => void;
  return { promise: new Promise<T>((settle) => (resolve = settle)), resolve };
}
