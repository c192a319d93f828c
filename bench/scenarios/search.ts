import type { Measure } from "../samples.js";
import { createAccount } from "../workload/account.js";
import { EventMaker } from "../workload/events.js";
import { Prose } from "../workload/prose.js";
import type { Scenario } from "./trial.js";
import { replaying, visit } from "./visit.js";

export const SEARCHED = 100_000;
/** So that each stays below the 5,000 events that a room keeps. */
const ROOMS = 40;
const PER_RESPONSE = 500;
const LIMIT = 100;
const ROUNDS = 3;

/** Each kind's figure is that of its slowest query. */
const QUERIES: readonly (readonly [Measure, readonly string[]])[] = [
  ["searchWord", ["lunch", "cafe", "tomor"]],
  ["searchLetter", ["t", "s"]],
  ["searchCommon", ["the"]],
  ["searchWords", ["the to and", "t a i s", "the to I a and it is that"]],
  ["searchCjk", ["の", "我们", "ですね"]],
];

/** Opening the index after a warm start, and then queries. Every answer is checked against a scan of what was sent. */
export const searchScenario: Scenario = {
  title: "searching",
  contenders: ["us"],
  defaultRuns: 1,
  prepare() {
    const account = createAccount({ rooms: ROOMS });
    const prose = new Prose(new EventMaker(3));
    const bodies = Array.from({ length: SEARCHED }, () => prose.message());
    const newestFirst = [...bodies].reverse();
    return replaying(account, async (trial, replay) => {
      const { traffic } = replay;
      const cold = await visit(trial, replay);
      for (let sent = 0; sent < SEARCHED;)
        for (const room of account.rooms) traffic.write(room, bodies.slice(sent, (sent += PER_RESPONSE)));
      replay.release();
      await cold.tab.call("listed", traffic.now);
      await cold.tab.close();

      const { tab } = await visit(trial, replay);
      await tab.call("loadSearch");
      await trial.quiet();
      const heapBefore = await tab.heap();
      const opening = await trial.step(tab, "search-open", () => tab.call("openSearch"));
      trial.record("searchOpen", SEARCHED, opening.ms);
      for (let round = 0; round < ROUNDS; round++) {
        for (const [measure, queries] of QUERIES) {
          let slowest = 0;
          for (const query of queries) {
            const { ms, bodies: found } = await trial.step(tab, measure, () => tab.call("search", query));
            if (found.join("\n") !== scan(newestFirst, query).join("\n"))
              throw new Error(`The results for "${query}" are not the newest ${LIMIT} messages that have it.`);
            slowest = Math.max(slowest, ms);
          }
          trial.record(measure, SEARCHED, slowest);
        }
      }
      trial.record("searchTask", SEARCHED, await tab.call("longestTaskSince", opening.from));
      trial.record("searchHeap", SEARCHED, (await tab.heap()) - heapBefore);
      await tab.call("closeSearch");
      trial.record("searchHeapClosed", SEARCHED, (await tab.heap()) - heapBefore);
    });
  },
};

function scan(bodies: readonly string[], query: string): string[] {
  const patterns = query.split(" ").map((word) => new RegExp(/^\w/.test(word) ? `\\b${word}` : word, "i"));
  const found: string[] = [];
  for (const body of bodies) {
    const plain = body
      .normalize("NFD")
      .replace(/[\u0300-\u036f]/g, "")
      .normalize("NFC");
    if (patterns.every((pattern) => pattern.test(plain)) && found.push(body) === LIMIT) break;
  }
  return found;
}
