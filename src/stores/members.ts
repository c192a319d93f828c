import { isTransient, isUnsupported, toError } from "../http/errors.js";
import { nextTask } from "../http/waiting.js";
import { readIgnoredUsers } from "../log/account-data.js";
import { PAGES_PER_TASK } from "../log/paged-map.js";
import { RoomState } from "../log/room-state.js";
import { abortSignalOf } from "../reactive/observe.js";
import { query } from "../reactive/query.js";
import type { Store } from "../reactive/store.js";
import type { Reader } from "../storage/transaction.js";
import { lazyStore, type StoreContext } from "./context.js";
import { fetchMembers, lacksMembers } from "./fetch-members.js";
import { MemberList, type Member, type MemberSource } from "./member-list.js";

export { fetchMembers, lacksMembers };

interface MemberRecords extends MemberSource {
  readonly hasAllPages: boolean;
  readonly isProvisional: boolean | undefined;
  readonly epoch: number | undefined;
  /**
   * The room's `epoch`, which changes when its state is reset. It is set only if some members are yet to be fetched.
   */
  readonly incompleteEpoch: number | undefined;
}

/** Shows the stored members at once, and fetches the rest. It counts as loaded once that fetch has been tried. */
export function createMembers(context: StoreContext, roomId: string): Store<readonly Member[]> {
  return lazyStore<readonly Member[]>(context, [], (writable, subscription) => {
    const list = new MemberList(context.naming);
    const signal = abortSignalOf(subscription);
    let incompleteEpoch: number | undefined;
    let requestedEpoch: number | undefined;
    let answeredEpoch: number | undefined;
    /** How many pages of state to read. A large room's are read a few in each task, and shown once all have been. */
    let pageLimit = PAGES_PER_TASK;
    let hasMorePages = false;
    let failure: Error | undefined;
    let members: readonly Member[] = [];
    /**
     * Where the list that is shown is from. If a head start is involved, it stays until the next epoch's is as whole.
     * Synapse sends a room afresh when the user's own profile changes, which looks like a rejoin.
     */
    let shown: Pick<MemberRecords, "epoch" | "isProvisional"> | undefined;

    const fetchMissing = async (): Promise<void> => {
      if (incompleteEpoch === undefined || incompleteEpoch === requestedEpoch) return;
      const epoch = (requestedEpoch = incompleteEpoch);
      failure = undefined;
      await fetchMembers(context, roomId, signal).catch((error: unknown) => {
        failure = toError(error);
        const isExpected = isTransient(error) || isUnsupported(error) || failure.name === "AbortError";
        if (!isExpected) context.report(failure);
      });
      answeredEpoch = epoch;
      if (!signal.aborted && epoch === requestedEpoch)
        writable.replace(hasMorePages ? writable.store.get() : members, true, failure);
    };
    const select = async (reader: Reader): Promise<MemberRecords> => {
      const [room, ignored] = await Promise.all([reader.get("rooms", roomId), readIgnoredUsers(reader)]);
      const state = new RoomState(reader, roomId, room);
      const pages = await state.pages(0, pageLimit);
      const incompleteEpoch = lacksMembers(room) ? room.epoch : undefined;
      return {
        pages,
        power: await state.power(),
        ignored,
        incompleteEpoch,
        isProvisional: room?.isProvisional,
        epoch: room?.epoch,
        hasAllPages: pages.length === state.pageCount,
      };
    };
    const readMorePages = async (): Promise<void> => {
      pageLimit += PAGES_PER_TASK;
      await nextTask();
      if (!signal.aborted) await context.database.refresh();
    };
    const publish = (records: MemberRecords): void => {
      members = list.update(records);
      hasMorePages = !records.hasAllPages;
      if (hasMorePages) return void readMorePages().catch(context.report);
      pageLimit = Infinity;
      incompleteEpoch = records.incompleteEpoch;
      if (incompleteEpoch !== requestedEpoch) failure = undefined;
      const isLoaded = incompleteEpoch === undefined || incompleteEpoch === answeredEpoch;
      const { epoch, isProvisional } = records;
      const isKept =
        !isLoaded && shown?.epoch !== undefined && shown.epoch !== epoch && (shown.isProvisional ?? isProvisional);
      if (!isKept) shown = { epoch, isProvisional };
      writable.replace(isKept ? writable.store.get() : members, isLoaded, failure);
      void fetchMissing();
    };
    const retry = (): void => {
      if (requestedEpoch === answeredEpoch) requestedEpoch = undefined;
      void fetchMissing();
    };
    subscription.add(context.database.watch(query(select, publish, () => hasMorePages)));
    subscription.add(context.reconnects$.subscribe(retry));
  });
}
