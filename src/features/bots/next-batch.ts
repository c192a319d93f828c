import { MatrixError } from "../../http/errors.js";
import { idsOf } from "../../log/room-log.js";
import { isOutside, lastBatch, membershipBefore, salvagedBatch, type Batch, type StoredRoom } from "./batch.js";
import { countPassed, fetchBatch, seek, type Landmark } from "./paging.js";
import type { Position } from "./records.js";
import type { Run } from "./run.js";
import { clockOffset } from "./server-clock.js";

/** A sync is stored some time after the server has put it together, and other servers' clocks differ. */
const SLACK_MS = 5 * 60_000;

/** Whether the position is from one of the two syncs that can bring events from before the name was first used. */
export function mayHaveHistory({ registration: { firstCount } }: Run, { count }: Position): boolean {
  return firstCount !== undefined && count !== undefined && count <= firstCount + 1;
}

/** What comes next where the cache cannot tell. A batch with no events still moves the position. */
export async function uncachedBatch(run: Run, position: Position, room: StoredRoom): Promise<Batch> {
  try {
    if (mayHaveHistory(run, position)) return await skipHistory(run, position, room);
    if (position.from !== undefined && position.membership !== undefined) return await fetchBatch(run, position, room);
    return await seek(run, position, room, await landmarkOf(run, position));
  } catch (error) {
    if (!(error instanceof MatrixError)) throw error;
    // The server no longer knows a token, so the position has to be found without one.
    if (error.status === 400 && position.from)
      return { events: [], end: { from: undefined, until: undefined, count: position.count } };
    if (error.status !== 403 && error.status !== 404) throw error;
    return salvage(run, position, room, error);
  }
}

async function skipHistory(run: Run, position: Position, room: StoredRoom): Promise<Batch> {
  const { startedAt, firstCount } = run.registration;
  const offset = await clockOffset(run);
  const isUnchanged = { events: [], end: {} };
  // The second sync seldom has history. Our clock alone is not trusted to drop anything of it.
  if (offset === undefined && position.count !== firstCount) return isUnchanged;
  const landmark = { since: startedAt + (offset ?? 0), skipsHistory: true };
  if (isOutside(room.end))
    return (room.invite?.origin_server_ts ?? 0) < landmark.since ? { events: [], end: room.end } : isUnchanged;

  const { newest } = room;
  // Around a join, the cache also has events from before the position's token.
  const isUsable = position.from === undefined || position.membership === "join";
  const passed = isUsable ? countPassed(newest, position.after, landmark) : undefined;
  if (passed === undefined) return seek(run, position, room, landmark);
  if (passed === newest.length) return lastBatch(room);
  const after = newest[passed - 1]?.event_id;
  if (after === position.after) return isUnchanged;
  const membership = membershipBefore(newest.slice(passed), room);
  return { events: [], end: { from: undefined, after, membership, done: idsOf(newest.slice(0, passed)) } };
}

async function landmarkOf(run: Run, { time = 0 }: Position): Promise<Landmark> {
  const since = Math.max(run.registration.startedAt, time - SLACK_MS) + ((await clockOffset(run)) ?? 0);
  return { since, skipsHistory: false };
}

async function salvage(run: Run, position: Position, room: StoredRoom, cause: Error): Promise<Batch> {
  const { database, report } = run.runtime;
  const { since } = await landmarkOf(run, position);
  // With history among the events, only their times can tell which are new.
  const known = mayHaveHistory(run, position) ? { ...position, membership: undefined } : position;
  const batch = await database.stored.read((reader) => salvagedBatch(reader, known, room, since));
  if (batch.hasGap && [position.membership, batch.start?.membership, room.end.membership].includes("join")) {
    const message = `The server refuses the history of ${position.roomId}, so "${run.name}" may miss events there.`;
    report(new Error(message, { cause }));
  }
  return batch;
}
