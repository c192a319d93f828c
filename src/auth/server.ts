/** The options of every function that talks to a server before there is a client. */
export interface ServerOptions {
  readonly fetch?: typeof fetch;
  readonly signal?: AbortSignal;
  /** Allows plain `http` beyond loopback, where passwords and tokens can be read on the way. */
  readonly allowHttp?: boolean;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function isSafeUrl(url: URL, allowHttp = false): boolean {
  return url.protocol === "https:" || (url.protocol === "http:" && (allowHttp || isLoopback(url)));
}
