declare const result: unique symbol;

export type QueryValue = string | number | boolean | readonly string[] | undefined;

/** One request to a homeserver, as plain data. `T` is what it answers. */
export interface Call<T> {
  readonly method: "GET" | "POST" | "PUT" | "DELETE";
  /** From the homeserver's base URL, already encoded. */
  readonly path: string;
  readonly query?: Readonly<Record<string, QueryValue>>;
  /** Sent as JSON. */
  readonly body?: unknown;
  /** Sent as it is, in place of `body`. */
  readonly binary?: { readonly data: BinaryBody; readonly contentType?: string };
  /** Whether the access token goes with it. Default: `"required"`. */
  readonly auth?: "required" | "optional" | "none";
  /** How the answer is read. Default: `"json"`. */
  readonly answer?: "json" | "blob";
  readonly [result]?: T;
}

export type BinaryBody = Blob | ArrayBuffer | ArrayBufferView<ArrayBuffer>;

/** A template tag that keeps each value within its own path segment. */
export function path(parts: TemplateStringsArray, ...values: readonly string[]): string {
  return values.reduce<string>(
    (built, value, index) => built + segment(value, built) + parts[index + 1],
    parts[0] ?? "",
  );
}

function segment(value: unknown, before: string): string {
  const where = `It is the one after ${before}`;
  if (typeof value !== "string")
    throw new TypeError(`A path parameter must be a string, but it is ${typeof value}. ${where}`);
  if (/\p{Surrogate}/u.test(value)) throw new TypeError(`A path parameter has half of a character. ${where}`);
  // URL parsers resolve these even when percent-encoded, so the request would reach another endpoint.
  if (value === "." || value === "..") throw new TypeError(`"${value}" cannot be sent as part of a URL path.`);
  return encodeURIComponent(value);
}

/** The address of a call. It never holds a token. */
export function urlOf(homeserver: string, call: Call<unknown>): string {
  const url = new URL(homeserver.replace(/\/+$/, "") + call.path);
  // The query is built separately, since `url.searchParams` would serialize the whole URL for each parameter.
  const query = new URLSearchParams(url.search);
  for (const [name, value] of Object.entries(call.query ?? {})) {
    for (const one of [value].flat()) if ((one ?? undefined) !== undefined) query.append(name, String(one));
  }
  url.search = String(query);
  return url.href;
}

export function checkCall<T>(call: Call<T>): Call<T> {
  if (typeof (call as Partial<Call<T>> | undefined)?.path === "string") return call;
  throw new TypeError("Expected a call, which is what a function of matrix-stores/api returns.");
}
