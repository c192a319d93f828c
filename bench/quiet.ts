import { setTimeout as sleep } from "node:timers/promises";

const GLANCE_MS = 150;
const QUIET_SHARE = 0.1;

/** Waits until a count of processor time all but stands still. Resolves with whether it did so in time. */
export async function untilQuiet(busyMs: () => Promise<number>, patienceMs: number): Promise<boolean> {
  const deadline = Date.now() + patienceMs;
  for (let before = await busyMs(); Date.now() < deadline;) {
    await sleep(GLANCE_MS);
    const after = await busyMs();
    if (Math.abs(after - before) <= GLANCE_MS * QUIET_SHARE) return true;
    before = after;
  }
  return false;
}
