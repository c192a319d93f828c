/** A running browser, whichever library drives it. All of its tabs share one profile. */
export interface Engine {
  openTab(url: string): Promise<Tab>;
  close(): Promise<void>;
}

export interface Tab {
  /** Runs `work` in the page and awaits it. Arguments and the result must be JSON. */
  evaluate<A extends unknown[], R>(work: (...given: A) => R, ...given: A): Promise<Awaited<R>>;
  /** Waits for the element, as `click` does. */
  type(selector: string, text: string): Promise<void>;
  click(selector: string): Promise<void>;
  reload(): Promise<void>;
  close(): Promise<void>;
}

export const COMMAND_TIMEOUT_MS = 40_000;
