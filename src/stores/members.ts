import { isTransient, isUnsupported, toError } from "../http/errors.js";
import { nextTask } from "../http/waiting.js";
import { readIgnoredUsers } from "../log/account-data.js";
import { PAGES_A_TASK } from "../log/paged-map.js";
import { RoomState } from "../log/room-state.js";
import { abortSignalOf } from "../reactive/observe.js";
import { query } from "../reactive/query.js";
import type { Store } from "../reactive/store.js";
import type { Reader } from "../storage/transaction.js";
import { lazyStore, type StoreContext } from "./context.js";
import { fetchMembers, lacksMembers } from "./fetch-members.js";
import { MemberList, type Member, type MemberSource } from "./member-list.js";

export { fetchMembers, lacksMembers };

interface Reading extends MemberSource {
  readonly isWhole: boolean;
  /** The room's epoch, if it lacks members. */
  readonly lacking: number | undefined;
}

/** Shows the members that we know at once, and fetches the rest. It counts as loaded once that has been tried. */
export function createMembers(context: StoreContext, roomId: string): Store<readonly Member[]> {
  return lazyStore<readonly Member[]>(context, [], (writable, subscription) => {
    const list = new MemberList(context.naming);
    const signal = abortSignalOf(subscription);
    let missing: number | undefined;
    let asked: number | undefined;
    let answered: number | undefined;
    /** How many pages are read. A large room's are taken a few to a task, and shown once all are in. */
    let reach = PAGES_A_TASK;
    let isReadingOn = false;

    const complete = async (): Promise<void> => {
      if (missing === undefined || missing === asked) return;
      const epoch = (asked = missing);
      await fetchMembers(context, roomId, signal).catch((error: unknown) => {
        const isExpected = isTransient(error) || isUnsupported(error) || toError(error).name === "AbortError";
        if (!isExpected) context.report(toError(error));
      });
      answered = epoch;
      if (!signal.aborted) writable.replace(writable.store.get());
    };
    const select = async (reader: Reader): Promise<Reading> => {
      const [room, ignored] = await Promise.all([reader.get("rooms", roomId), readIgnoredUsers(reader)]);
      const state = new RoomState(reader, roomId, room);
      const pages = await state.pages(0, reach);
      const lacking = lacksMembers(room) ? room.epoch : undefined;
      return { pages, power: await state.power(), ignored, lacking, isWhole: pages.length === state.pageCount };
    };
    const readOn = async (): Promise<void> => {
      reach += PAGES_A_TASK;
      await nextTask();
      if (!signal.aborted) await context.database.refresh();
    };
    const publish = (reading: Reading): void => {
      const members = list.update(reading);
      isReadingOn = !reading.isWhole;
      if (isReadingOn) return void readOn().catch(context.report);
      reach = Infinity;
      missing = reading.lacking;
      writable.replace(members, missing === undefined || missing === answered);
      void complete();
    };
    const retry = (): void => {
      if (asked === answered) asked = undefined;
      void complete();
    };
    subscription.add(context.database.watch(query(select, publish, () => isReadingOn)));
    subscription.add(context.reconnects$.subscribe(retry));
  });
}
