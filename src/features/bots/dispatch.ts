import { pause, withAbort } from "../../http/waiting.js";
import { stringAt } from "../../protocol/json.js";
import type { View } from "../../reactive/database.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import { addressOf } from "../../storage/transaction.js";
import { backlogPrefix } from "./records.js";
import { drainRoom } from "./room-backlog.js";
import type { Run } from "./run.js";

/** How long a handler that is under way gets to finish, before another tab may take its event. */
const GRACE_MS = 3000;

/** Works through each room that has a backlog, side by side, until the run ends. */
export async function dispatch(run: Run): Promise<void> {
  const draining = new Map<string, Promise<void>>();
  /** A room can get a new backlog just as its last one is finished. */
  const due = new Set<string>();
  const drain = async (roomId: string): Promise<void> => {
    while (due.delete(roomId) && !run.signal.aborted) await drainRoom(run, roomId);
    draining.delete(roomId);
  };
  const unwatch = run.runtime.database.stored.watch(
    backlogView(backlogPrefix(run.name), (roomId) => {
      due.add(roomId);
      if (!draining.has(roomId)) draining.set(roomId, Promise.resolve(roomId).then(drain));
    }),
  );
  await pause(Infinity, run.signal);
  unwatch();
  await withAbort([], async (grace) => {
    void Promise.all(draining.values()).finally(() => grace.abort());
    await pause(GRACE_MS, grace.signal);
  });
}

/** Goes by the commit's changes, so a message costs the same however many rooms there are. */
function backlogView(prefix: string, onBacklog: (roomId: string) => void): View {
  const [start, sync] = [addressOf("encryption", prefix), addressOf("sync", SINGLETON_KEY)];
  /** Nothing is handled while the cache is being filled. */
  let hadToken = false;
  return (reader, changes) => {
    const changed = changes === "all" ? undefined : [...changes].filter((address) => address.startsWith(start));
    if (changes !== "all" && changed?.length === 0 && !changes.has(sync)) return undefined;
    const read = (address: string): Promise<unknown> => reader.get("encryption", prefix + address.slice(start.length));
    return reader.get("sync", SINGLETON_KEY).then(async (position) => {
      const hasToken = position?.token !== undefined;
      const records = hasToken
        ? await (changed && hadToken ? Promise.all(changed.map(read)) : reader.list("encryption", prefix))
        : [];
      return () => {
        hadToken = hasToken;
        for (const roomId of records.flatMap((record) => stringAt(record, "roomId") ?? [])) onBacklog(roomId);
      };
    });
  };
}
