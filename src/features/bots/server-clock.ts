import { getOneRoomEvent } from "../../api/index.js";
import { readUserId } from "../../log/account-data.js";
import { MEMBER, readRoomState } from "../../log/room-state.js";
import { numberAt } from "../../protocol/json.js";
import { isWithheld } from "../../stores/timeline/history.js";
import type { Run } from "./run.js";

const FRESH_MS = 10 * 60_000;

const measured = new WeakMap<Run, { readonly at: number; readonly offset: Promise<number | undefined> }>();

/** How far the server's clock is ahead of ours. `undefined` if it does not say. */
export function clockOffset(run: Run): Promise<number | undefined> {
  const last = measured.get(run);
  if (last && Math.abs(Date.now() - last.at) < FRESH_MS) return last.offset;
  const offset = measure(run);
  measured.set(run, { at: Date.now(), offset });
  offset.catch(() => measured.delete(run));
  return offset;
}

/** Our own server stamped the user's join, and says how long ago that was. */
async function measure({ runtime, signal }: Run): Promise<number | undefined> {
  const join = await runtime.database.stored.read(async (reader) => {
    const roomId = (await reader.list("summaries", "")).find(({ membership }) => membership === "join")?.id;
    if (roomId === undefined) return undefined;
    const eventId = (await (await readRoomState(reader, roomId)).event(MEMBER, await readUserId(reader)))?.event_id;
    return eventId === undefined ? undefined : { roomId, eventId };
  });
  if (!join) return undefined;
  const asked = Date.now();
  const event = await runtime.request(getOneRoomEvent(join), { signal, retries: 0 }).catch((error: unknown) => {
    if (!isWithheld(error)) throw error;
  });
  const answered = Date.now();
  const [stamp, age] = [numberAt(event, "origin_server_ts"), numberAt(event, "unsigned", "age")];
  if (stamp === undefined || age === undefined) return undefined;
  const now = stamp + age;
  // Clocks that may agree are taken to. Otherwise this errs towards taking an event for new.
  return now >= asked && now <= answered ? 0 : now - answered;
}
