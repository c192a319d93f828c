import type { Tab } from "../browser/tab.js";
import { createAccount, type Account } from "../workload/account.js";
import type { Replay } from "../workload/replay.js";
import { checkList } from "./check-list.js";
import { RESPONSES, timePerResponse } from "./per-response.js";
import type { Scenario, Trial } from "./trial.js";
import { replaying, visit } from "./visit.js";

export const ACCOUNT_STEPS = ["cold", "warm", "open", "message"] as const;

/** The peers run on no larger account, and a smaller one is only started. */
const STANDARD_ROOMS = 1000;
/** A warm start is short, and so varies more. */
const WARM_STARTS = 3;
const OPENED_ROOMS = 6;

/** A cold start, warm starts, opening rooms and new messages. They share a trial, since all need the first. */
export function accountScenario(rooms: number, steps: ReadonlySet<string>): Scenario {
  const isSmall = rooms < STANDARD_ROOMS;
  const wants = (step: (typeof ACCOUNT_STEPS)[number]): boolean => steps.has(step);
  const stepFor = (step: "cold" | "warm"): string | undefined => (wants(step) ? `${step}-${rooms}` : undefined);

  const run = async (account: Account, trial: Trial, replay: Replay): Promise<void> => {
    const cold = await visit(trial, replay, { step: stepFor("cold") });
    if (wants("cold")) {
      trial.record("cold", rooms, cold.listMs);
      trial.record("durable", rooms, cold.durableMs);
    }
    // Otherwise the tab closes at once, and the next visit shows that it was durable when it said so.
    if (wants("cold") && !isSmall) {
      await trial.quiet();
      trial.record("task", rooms, await cold.tab.call("longestTask"));
      trial.record("coldHeap", rooms, await cold.tab.heap());
    }

    let { tab } = cold;
    const starts = !isSmall && (wants("warm") || wants("open")) ? WARM_STARTS : 1;
    for (let start = 0; start < starts; start++) {
      await tab.close();
      const warm = await visit(trial, replay, { step: stepFor("warm") });
      tab = warm.tab;
      await trial.quiet();
      if (wants("warm") || wants("cold")) trial.record("warmHeap", rooms, await tab.heap());
      if (wants("warm")) trial.record("warm", rooms, warm.listMs);
      if (wants("open") && !isSmall && trial.contender !== "floor")
        await trial.step(tab, `open-${rooms}`, () => openRooms(trial, tab, account, start * OPENED_ROOMS));
    }
    if (!wants("message") || isSmall) return;
    if (wants("open")) {
      // No contender should still hold a timeline.
      await tab.close();
      ({ tab } = await visit(trial, replay));
    }
    await receiveMessages(trial, replay, tab);
  };

  return {
    title: `${rooms} rooms`,
    contenders: rooms > STANDARD_ROOMS ? ["us"] : ["us", "floor", "js-sdk", "hydrogen"],
    prepare() {
      const account = createAccount({ rooms });
      return replaying(account, (trial, replay) => run(account, trial, replay));
    },
  };
}

async function openRooms(trial: Trial, tab: Tab, { rooms }: Account, from: number): Promise<void> {
  for (const [at, { id, lastItemId }] of rooms.slice(from, from + OPENED_ROOMS).entries()) {
    const { ms, eventIds } = await tab.call("open", id);
    if (!eventIds.includes(lastItemId)) throw new Error(`The first items of ${id} lack its newest message.`);
    trial.record(at === 0 ? "open" : "openNext", rooms.length, ms);
  }
}

async function receiveMessages(trial: Trial, replay: Replay, tab: Tab): Promise<void> {
  const { traffic } = replay;
  const rooms = traffic.rooms.size;
  const before = await tab.call("listed", 0);
  const arrived = (): Promise<number> => tab.call("listed", traffic.now);
  const ms = await timePerResponse(trial, replay, tab, { step: `message-${rooms}`, add: () => traffic.say(), arrived });
  const published = (await arrived()) - before;
  if (published !== RESPONSES) throw new Error(`The list showed ${published} of ${RESPONSES} messages.`);
  checkList(trial.contender, await tab.call("list"), traffic.rooms);
  // The first list after a reload shows that they were stored. matrix-js-sdk stores only every five minutes.
  await tab.close();
  if (trial.contender !== "js-sdk") await visit(trial, replay);
  trial.record("message", rooms, ms);
}
