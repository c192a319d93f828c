import type { OwnProbe } from "../page/us.js";
import type { Chromium } from "./chromium.js";
import type { Send } from "./devtools.js";

/** A contender's page, in a renderer process of its own. */
export class Tab {
  private constructor(
    readonly send: Send,
    readonly close: () => Promise<unknown>,
    private readonly sourceBytes: number,
  ) {}

  static async open({ devTools, quiet }: Chromium, url: string): Promise<Tab> {
    const browser = devTools.session();
    const { targetId } = await browser("Target.createTarget", { url: "about:blank" });
    const { sessionId } = await browser("Target.attachToTarget", { targetId, flatten: true });
    const send = devTools.session(sessionId);
    await send("Page.navigate", { url });
    await evaluate(send, `import(${JSON.stringify(new URL("page.js", url))}).then(() => undefined)`);
    const { backingStorageSize } = await send("Runtime.getHeapUsage");
    await quiet();
    return new Tab(send, () => browser("Target.closeTarget", { targetId }), backingStorageSize);
  }

  /** Calls the page's probe. It rejects if the page has had an uncaught error. */
  async call<Name extends keyof OwnProbe>(
    name: Name,
    ...values: Parameters<OwnProbe[Name]>
  ): Promise<Awaited<ReturnType<OwnProbe[Name]>>> {
    const expression = `Promise.race([failure, probe.${name}(...${JSON.stringify(values)})])`;
    return (await evaluate(this.send, expression)) as Awaited<ReturnType<OwnProbe[Name]>>;
  }

  /** What survives a full collection, in MB. Buffers and strings held outside count, but not the bundle's text. */
  async heap(): Promise<number> {
    // The second takes what the first one's finalizers let go of.
    await this.send("HeapProfiler.collectGarbage");
    await this.send("HeapProfiler.collectGarbage");
    const usage = await this.send("Runtime.getHeapUsage");
    return (usage.usedSize + Math.max(0, usage.backingStorageSize - this.sourceBytes)) / 1e6;
  }

  /** The processor time that the main thread spends while `work` runs, in ms. */
  async threadTime(work: () => Promise<unknown>): Promise<number> {
    const read = async (): Promise<number> => {
      const { metrics } = await this.send("Performance.getMetrics");
      return (metrics.find(({ name }) => name === "ThreadTime")?.value ?? NaN) * 1000;
    };
    await this.send("Performance.enable");
    const before = await read();
    await work();
    const spent = (await read()) - before;
    await this.send("Performance.disable");
    return spent;
  }
}

async function evaluate(send: Send, expression: string): Promise<unknown> {
  const { result, exceptionDetails } = await send("Runtime.evaluate", {
    expression,
    awaitPromise: true,
    returnByValue: true,
  });
  if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
  return result.value;
}
