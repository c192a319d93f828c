import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";

export type Fault = "drop-request" | "drop-answer" | "truncate" | "delay" | "429" | "502";

/** A seeded source of numbers from 0 up to 1. */
export function seeded(seed: number): () => number {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** A request, and once the server has answered, its answer. */
export interface Exchange {
  readonly method: string;
  readonly path: string;
  readonly body: Buffer;
  readonly askedAt: number;
  readonly fault?: Fault;
  readonly status?: number;
  readonly answer?: Buffer;
}

/** Hears of all that passes, whatever the fault. An answer waits for `onAnswer`. */
export interface Observer {
  onRequest(exchange: Exchange): void;
  onAnswer(exchange: Exchange): Promise<void>;
}

/** A proxy on loopback in front of a local server. `choose` picks each request's fault, if any. */
export async function startFaultyProxy(
  target: string,
  choose: (method: string, path: string) => Fault | undefined,
  observer?: Observer,
) {
  const faults: Fault[] = [];
  const server = createServer(async (request, response) => {
    const sent = await request.toArray().catch(() => undefined);
    if (!sent) return void response.destroy();
    const fault = request.method === "OPTIONS" ? undefined : choose(request.method!, request.url!);
    const exchange = {
      method: request.method!,
      path: request.url!,
      body: Buffer.concat(sent),
      askedAt: Date.now(),
      fault,
    };
    observer?.onRequest(exchange);
    if (fault) faults.push(fault);
    if (fault === "drop-request") return void response.destroy();
    if (fault === "429" || fault === "502") {
      const limited = JSON.stringify({ errcode: "M_LIMIT_EXCEEDED", error: "Slow down", retry_after_ms: 50 });
      response.writeHead(Number(fault), { "access-control-allow-origin": "*" });
      return void response.end(fault === "429" ? limited : "<h1>Bad gateway</h1>");
    }
    const upstream = forward(
      `${target}${request.url}`,
      { method: request.method, headers: request.headers },
      async (answer) => {
        const body = Buffer.concat(await answer.toArray().catch(() => []));
        if (answer.complete) await observer?.onAnswer({ ...exchange, status: answer.statusCode, answer: body });
        if (fault === "drop-answer" || !answer.complete) return void response.destroy();
        if (fault === "delay") await new Promise((resolve) => setTimeout(resolve, 300));
        response.writeHead(answer.statusCode!, answer.headers);
        if (fault === "truncate") response.write(body.subarray(0, body.length >> 1), () => response.destroy());
        else response.end(body);
      },
    );
    upstream.on("error", () => response.destroy());
    // A send goes on at the server after its sender has gone. Only a long poll is worth cancelling.
    if (request.method === "GET") response.on("close", () => upstream.destroy());
    upstream.end(exchange.body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const stop = () => {
    server.closeAllConnections();
    server.close();
  };
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, faults, stop };
}
