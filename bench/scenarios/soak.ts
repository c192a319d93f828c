import { createAccount } from "../workload/account.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

const MARKS = [5000, 50_000];
/** One to a response would take several minutes. */
const PER_RESPONSE = 50;

/** The heap, as messages pour into a room whose timeline is open. */
export const soakScenario: Scenario = {
  title: "50000 messages",
  contenders: ["us"],
  defaultRuns: 1,
  prepare() {
    const account = createAccount({ rooms: 1000 });
    return replaying(account, async (trial, replay) => {
      const { traffic } = replay;
      // After a warm start, so that nothing left from the first sync pads the smaller heap.
      await (await visit(trial, replay)).tab.close();
      const { tab } = await visit(trial, replay);
      await tab.call("watchTimeline", account.first.id);
      let sent = 0;
      for (const mark of MARKS) {
        for (; sent < mark; sent += PER_RESPONSE) traffic.say(account.first, PER_RESPONSE);
        await trial.step(tab, `soak-${mark}`, () => {
          replay.release();
          return tab.call("shown", traffic.now);
        });
        await trial.quiet();
        trial.record("soakHeap", mark, await tab.heap());
      }
    });
  },
};
