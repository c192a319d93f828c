import type { Chromium } from "../browser/chromium.js";
import type { Tab } from "../browser/tab.js";
import type { ContenderName } from "../contenders.js";
import type { Measure } from "../samples.js";

/** One contender's turn at a scenario, in a browser of its own. */
export interface Trial {
  readonly contender: ContenderName;
  readonly openTab: () => Promise<Tab>;
  readonly quiet: Chromium["quiet"];
  /** Marks the work that a CPU profile is taken of, if one was asked for. */
  readonly step: <T>(tab: Tab, name: string, work: () => Promise<T>) => Promise<T>;
  readonly record: (measure: Measure, size: number | undefined, value: number) => void;
}

export interface Scenario {
  readonly title: string;
  readonly contenders: readonly ContenderName[];
  /** For one that is too slow to run as often as the rest. */
  readonly defaultRuns?: number;
  /** Makes what all trials share. */
  readonly prepare: () => Prepared | Promise<Prepared>;
}

export interface Prepared {
  readonly run: (trial: Trial) => Promise<void>;
  readonly stop?: () => Promise<void>;
}
