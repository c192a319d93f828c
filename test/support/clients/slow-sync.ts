import { deferred } from "./deferred.js";

/** A `fetch` that can keep each answer to `/sync` back, and lets a test stand in for any other request. */
export function slowSync() {
  let gate: ReturnType<typeof deferred<void>> | undefined;
  const network = {
    /** The method and path of every request so far. */
    asked: [] as string[],
    change: undefined as ((request: Request) => Promise<Response> | Response | undefined | false) | undefined,
    hold: () => void (gate ??= deferred<void>()),
    release() {
      gate?.resolve();
      gate = undefined;
    },
    async fetch(request: Request, init?: RequestInit) {
      network.asked.push(`${request.method} ${new URL(request.url).pathname}`);
      const response = await (network.change?.(request) || fetch(request, init));
      if (!request.url.includes("/sync?")) return response;
      const body = await response.text();
      await gate?.promise;
      return new Response(body, response);
    },
  };
  return network;
}
