import type { Options, ScenarioName } from "./options.js";
import { ACCOUNT_STEPS, accountScenario } from "./scenarios/account.js";
import { atRestScenario } from "./scenarios/at-rest.js";
import { decryptScenario } from "./scenarios/decrypt.js";
import { encryptedStartScenario } from "./scenarios/encrypted-start.js";
import { membersScenario } from "./scenarios/members.js";
import { nodeScenario } from "./scenarios/node.js";
import { searchScenario } from "./scenarios/search.js";
import { sendScenario } from "./scenarios/send.js";
import { SERVER_ROOMS, serverScenario } from "./scenarios/server.js";
import { soakScenario } from "./scenarios/soak.js";
import type { Scenario } from "./scenarios/trial.js";
import { workerScenario } from "./scenarios/worker.js";

type Group = [readonly ScenarioName[], Scenario[]];

/** The chosen scenarios, each with its chosen contenders. Those in one group are compared, and so take turns. */
export function plan({ scenarios, contenders, rooms }: Options): Scenario[][] {
  const groups: Group[] = [
    [ACCOUNT_STEPS, rooms.map((count) => accountScenario(count, scenarios))],
    [["worker"], [workerScenario]],
    [["members"], [500, 50_000].map(membersScenario)],
    [["soak"], [soakScenario]],
    [["encrypted"], [encryptedStartScenario]],
    [["at-rest"], [false, true].map(atRestScenario)],
    [["node"], [1000, 10_000].map(nodeScenario)],
    [["decrypt"], [decryptScenario]],
    [["search"], [searchScenario]],
    [["send"], [sendScenario]],
    // A group each, so that only one Synapse runs at a time.
    ...SERVER_ROOMS.map((count): Group => [["server"], [serverScenario(count)]]),
  ];
  return groups
    .filter(([names]) => names.some((name) => scenarios.has(name)))
    .map(([, group]) =>
      group
        .map((each) => ({ ...each, contenders: each.contenders.filter((name) => contenders.includes(name)) }))
        .filter((each) => each.contenders.length > 0),
    )
    .filter((group) => group.length > 0);
}
