import { createAccount } from "../workload/account.js";
import { timePerResponse } from "./per-response.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

/** Loading a room's members, then messages and joins while its timeline and whole member list are watched, then a mention. */
export function membersScenario(members: number): Scenario {
  return {
    title: `${members} members`,
    contenders: ["us"],
    prepare() {
      const account = createAccount({ rooms: 10, firstRoom: { members } });
      const room = account.first;
      return replaying(account, async (trial, replay) => {
        const { traffic } = replay;
        const { tab } = await visit(trial, replay);
        await tab.call("watchTimeline", room.id);
        await trial.quiet();
        await trial.step(tab, `members-load-${members}`, async () => {
          await tab.call("watchMembers", room.id);
          await tab.call("counted", members);
          await trial.quiet();
        });
        trial.record("memberTask", members, await tab.call("longestMembersTask"));

        const message = await timePerResponse(trial, replay, tab, {
          step: `members-message-${members}`,
          add: () => traffic.say(room),
          arrived: () => tab.call("shown", traffic.now),
        });
        trial.record("memberMessage", members, message);

        const join = await timePerResponse(trial, replay, tab, {
          step: `members-join-${members}`,
          add: () => traffic.join(),
          arrived: () => Promise.all([tab.call("shown", traffic.now), tab.call("counted", traffic.members)]),
        });
        trial.record("memberJoin", members, join);

        trial.record("memberSuggest", members, await tab.call("suggest", room.id));
      });
    },
  };
}
