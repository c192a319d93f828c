import { createAccount } from "../workload/account.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

const ROOMS = 1000;

/** The same starts, by a client that also loads its WASM and opens its key store. */
export const encryptedStartScenario: Scenario = {
  title: "starts with encryption",
  contenders: ["us", "js-sdk"],
  prepare: () =>
    replaying(createAccount({ rooms: ROOMS }), async (trial, replay) => {
      const cold = await visit(trial, replay, { step: "encrypted-cold", withEncryption: true });
      trial.record("encryptedCold", ROOMS, cold.listMs);
      trial.record("encryptedColdKeys", ROOMS, cold.keysMs);
      await trial.quiet();
      await cold.tab.close();
      const warm = await visit(trial, replay, { step: "encrypted-warm", withEncryption: true });
      trial.record("encryptedWarm", ROOMS, warm.listMs);
    }),
};
