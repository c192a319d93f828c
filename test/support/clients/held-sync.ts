import { deferred } from "./deferred.js";

/**
 * A `fetch` on which `/sync` takes as long as a test wants, and sliding sync does not. The server puts each answer
 * together at once, so what happens during the wait is not in it.
 */
export function heldSync() {
  let gate: ReturnType<typeof deferred<void>> | undefined = deferred<void>();
  let answered = deferred<void>();
  const network = {
    /** The method and path of every request so far. */
    asked: [] as string[],
    /** Runs before each request, and may delay it or answer it. */
    before: (_path: string): unknown => undefined,
    /** Resolves once the server's answer is being held. */
    answered: () => answered.promise,
    hold() {
      [gate, answered] = [deferred<void>(), deferred<void>()];
    },
    release() {
      gate?.resolve();
      gate = undefined;
    },
    async fetch(request: Request, init?: RequestInit) {
      const { pathname } = new URL(request.url);
      network.asked.push(`${request.method} ${pathname}`);
      const scripted = await network.before(pathname);
      if (scripted instanceof Response) return scripted;
      const response = await fetch(request, init);
      if (!pathname.endsWith("/v3/sync")) return response;
      const body = await response.text();
      answered.resolve();
      await gate?.promise;
      return new Response(body, response);
    },
  };
  return network;
}
