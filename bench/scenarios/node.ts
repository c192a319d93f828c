import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findNodeWithSqlite } from "../../test/support/install/sqlite.js";
import { forkModule, type Forked } from "../../test/support/processes/fork-module.js";
import { createAccount } from "../workload/account.js";
import type { Replay } from "../workload/replay.js";
import { checkList } from "./check-list.js";
import { MEASURED, RESPONSES } from "./per-response.js";
import type { Scenario, Trial } from "./trial.js";
import { replaying } from "./visit.js";

const WARM_STARTS = 3;

/** Warm starts and new messages on `diskStorage`, each start in a new Node process. */
export function nodeScenario(rooms: number): Scenario {
  return {
    title: `Node, ${rooms} rooms`,
    contenders: ["us"],
    async prepare() {
      const node = await findNodeWithSqlite();
      return replaying(createAccount({ rooms }), async (trial, replay) => {
        const directory = mkdtempSync(join(tmpdir(), "bench-"));
        try {
          for (let start = 0; start <= WARM_STARTS; start++) {
            const child = await forkModule(new URL("../node/us.ts", import.meta.url), { node });
            await run(trial, replay, child, directory, start).finally(child.kill);
          }
        } finally {
          rmSync(directory, { recursive: true });
        }
      });
    },
  };
}

async function run(trial: Trial, replay: Replay, { call }: Forked, directory: string, start: number): Promise<void> {
  const { traffic } = replay;
  const rooms = traffic.rooms.size;
  await trial.quiet();
  const ms = await call<number>("start", directory, rooms, start === 0 ? replay.session : undefined);
  if (replay.firstSyncs() !== 1) throw new Error(`It has asked for ${replay.firstSyncs()} first syncs, and not one.`);
  if (start > 0) trial.record("nodeWarm", rooms, ms);
  // The start after this one shows that the messages were stored.
  if (start === WARM_STARTS - 1) {
    const deliver = (count: number): Promise<{ lists: number; ms: number }> => {
      for (let added = 0; added < count; added++) traffic.say();
      replay.release();
      return call("listed", traffic.now);
    };
    const [before, after] = [await deliver(RESPONSES - MEASURED), await deliver(MEASURED)];
    if (after.lists - before.lists !== MEASURED) throw new Error(`The list did not show each of ${MEASURED} messages.`);
    trial.record("nodeMessage", rooms, (after.ms - before.ms) / MEASURED);
  }
  checkList("us", await call("list"), traffic.rooms);
  await call("stop");
}
