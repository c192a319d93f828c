import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { findOnPath, run } from "../test/support/install/commands.js";

const GLANCE_MS = 150;
const QUIET_SHARE = 0.1;
const MACHINE_PATIENCE_MS = 10_000;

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

/**
 * Has the disk finish earlier writes, and waits for every process to be idle. Resolves with whether they were. A start
 * that shares the disk with a large write takes up to twice as long.
 */
export async function settleMachine(): Promise<boolean> {
  if (findOnPath("sync")) await run("sync", []);
  const busyMs = (): number => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0);
  return untilQuiet(() => Promise.resolve(busyMs()), MACHINE_PATIENCE_MS);
}
