import type { Tab } from "../browser/tab.js";
import type { Replay } from "../workload/replay.js";
import type { Trial } from "./trial.js";

const WARM_UP = 30;
export const MEASURED = 150;
export const RESPONSES = WARM_UP + MEASURED;

interface Flow {
  readonly step: string;
  /** Adds one response to the traffic. */
  readonly add: () => void;
  /** Waits for the page to show all that has been added. */
  readonly arrived: () => Promise<unknown>;
}

/** The main thread's mean time for a response, in ms, over a series of them. */
export async function timePerResponse(trial: Trial, replay: Replay, tab: Tab, flow: Flow): Promise<number> {
  const deliver = (count: number): Promise<unknown> => {
    for (let added = 0; added < count; added++) flow.add();
    replay.release();
    return flow.arrived();
  };
  await deliver(WARM_UP);
  await trial.quiet();
  return (await trial.step(tab, flow.step, () => tab.threadTime(() => deliver(MEASURED)))) / MEASURED;
}
