import type { App, Tell } from "./app.js";

export interface Tab {
  /** Rejects if the tab is killed. */
  readonly app: App;
  readonly isDead: boolean;
  /** With no chance to save anything. */
  kill(): Promise<void>;
}

/** Where a device's tabs run and its data is kept. */
export interface Host {
  open(tell: Tell): Promise<Tab>;
  /** Ends all its tabs at once. */
  powerOff(): Promise<void>;
  /** What is still held or under way, once every tab has stopped. */
  leftovers(): string[] | Promise<string[]>;
  dispose(): Promise<void>;
}

/** An `App` whose methods all go through `call`. */
export const remote = <T = App>(call: (method: string, given: unknown[]) => Promise<unknown>) =>
  new Proxy(
    {},
    {
      get:
        (_target, method: string) =>
        (...given) =>
          call(method, given),
    },
  ) as T;
