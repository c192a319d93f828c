import { createAccount } from "../workload/account.js";
import { checkList } from "./check-list.js";
import { MEASURED, timePerResponse } from "./per-response.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

const ROOMS = 1000;

/** New messages, in a page that only follows while a worker syncs and stores. */
export const workerScenario: Scenario = {
  title: "a worker leads",
  contenders: ["us"],
  prepare: () =>
    replaying(createAccount({ rooms: ROOMS }), async (trial, replay) => {
      const { traffic } = replay;
      await (await visit(trial, replay)).tab.close();
      const { tab } = await visit(trial, replay, { withWorker: true });
      const counts: number[] = [];
      const ms = await timePerResponse(trial, replay, tab, {
        step: "worker",
        add: () => traffic.say(),
        arrived: async () => counts.push(await tab.call("listed", traffic.now)),
      });
      checkList("us", await tab.call("list"), traffic.rooms);
      // A follower can read two commits at once, so its time is divided by the lists that it showed.
      const [before = 0, after = 0] = counts;
      trial.record("workerMessage", ROOMS, (ms * MEASURED) / (after - before));
    }),
};
