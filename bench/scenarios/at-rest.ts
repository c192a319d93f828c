import { createAccount } from "../workload/account.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

const ROOMS = 1000;
const WARM_STARTS = 3;

/** Warm starts with and without `encryptedStorage`. The two take turns, so that their ratio holds. */
export function atRestScenario(withEncryptedStorage: boolean): Scenario {
  const measure = withEncryptedStorage ? "atRestWarm" : "plainWarm";
  return {
    title: withEncryptedStorage ? "encrypted storage" : "plain storage",
    contenders: ["us"],
    prepare: () =>
      replaying(createAccount({ rooms: ROOMS }), async (trial, replay) => {
        let { tab } = await visit(trial, replay, { withEncryptedStorage });
        for (let start = 0; start < WARM_STARTS; start++) {
          await trial.quiet();
          await tab.close();
          const warm = await visit(trial, replay, { step: measure, withEncryptedStorage });
          trial.record(measure, ROOMS, warm.listMs);
          tab = warm.tab;
        }
      }),
  };
}
