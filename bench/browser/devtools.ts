import type { Readable, Writable } from "node:stream";
import type { CDPSession } from "playwright-core";

export type Send = CDPSession["send"];

interface Message {
  readonly id?: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
  readonly method?: string;
}

const ANSWER_TIMEOUT_MS = 300_000;

/**
 * The DevTools protocol over Chromium's pipe. Playwright inspects every request of a page, which adds the same cost to
 * all contenders and so brings each ratio nearer to 1. This turns on nothing that it is not asked to.
 */
export class DevTools {
  private readonly waiting = new Map<number, (message: Message) => void>();
  private lastId = 0;

  constructor(
    private readonly input: Writable,
    output: Readable,
  ) {
    let rest = "";
    output.setEncoding("utf8").on("data", (chunk: string) => {
      const texts = chunk.split("\0");
      texts[0] = rest + texts[0];
      rest = texts.pop() ?? "";
      for (const text of texts) this.receive(JSON.parse(text) as Message);
    });
    output.on("close", () => this.failAll("Chromium has exited."));
    for (const pipe of [input, output]) pipe.on("error", ({ message }: Error) => this.failAll(message));
  }

  /** Speaks to a tab, or with no ID to the browser. */
  session(sessionId?: string): Send {
    return (method, params) =>
      new Promise((resolve, reject) => {
        const id = ++this.lastId;
        const settle = ({ result, error }: Message): void => {
          clearTimeout(timer);
          this.waiting.delete(id);
          if (error) reject(new Error(`${method} failed: ${error.message}`));
          else resolve(result as never);
        };
        const timer = setTimeout(() => settle({ error: { message: "No answer in time." } }), ANSWER_TIMEOUT_MS);
        this.waiting.set(id, settle);
        this.input.write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
      });
  }

  private receive(message: Message): void {
    if (message.id !== undefined) this.waiting.get(message.id)?.(message);
    else if (message.method === "Inspector.targetCrashed") this.failAll("The tab has crashed.");
  }

  private failAll(message: string): void {
    for (const settle of this.waiting.values()) settle({ error: { message } });
  }
}
