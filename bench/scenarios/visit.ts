import type { Tab } from "../browser/tab.js";
import type { Started } from "../page/probe.js";
import type { Account } from "../workload/account.js";
import { startReplay, type Replay } from "../workload/replay.js";
import { checkList } from "./check-list.js";
import type { Prepared, Trial } from "./trial.js";

export interface Visit extends Started {
  readonly tab: Tab;
}

/** Gives each trial a server of its own for `account`. */
export function replaying(account: Account, run: (trial: Trial, replay: Replay) => Promise<void>): Prepared {
  return {
    async run(trial) {
      const replay = await startReplay(account);
      await run(trial, replay).finally(replay.stop);
    },
  };
}

/** Starts the client in a new tab, and checks its list. A trial's first visit is cold, and the rest must be warm. */
export async function visit(
  trial: Trial,
  replay: Replay,
  {
    step,
    ...settings
  }: { step?: string; withEncryption?: boolean; withEncryptedStorage?: boolean; withWorker?: boolean } = {},
): Promise<Visit> {
  const { session, traffic } = replay;
  const launch = { session, isCold: replay.firstSyncs() === 0, withEncryption: false, ...settings };
  const tab = await trial.openTab();
  if (settings.withEncryptedStorage) await tab.call("loadCipher");
  const start = (): Promise<Started> => tab.call("start", launch, traffic.rooms.size);
  const started = await (step ? trial.step(tab, step, start) : start());
  if (replay.firstSyncs() !== 1) throw new Error(`It has asked for ${replay.firstSyncs()} first syncs, and not one.`);
  checkList(trial.contender, started.list, traffic.rooms);
  return { ...started, tab };
}
