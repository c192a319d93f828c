import { getMembersByRoom } from "../api/index.js";
import { invalidAnswer, isTransient, isUnsupported, toError } from "../http/errors.js";
import { at } from "../protocol/json.js";
import type { PowerState } from "../protocol/power-levels.js";
import type { Reader } from "../storage/ledger.js";
import { ONLY, type Records, type RoomRecord } from "../storage/records.js";
import { onReconnect, readUserId, type StoreContext } from "./context.js";
import { Decoder } from "./decoder.js";
import { MemberList, type Member } from "./member-list.js";
import { query } from "./query.js";
import { MEMBER, RoomState } from "./room-state.js";
import { RoomWriter } from "./room-writer.js";
import { createCell, type Store } from "./store.js";

/** Shows the members that we know at once, and fetches the rest. It counts as loaded once that has been tried. */
export function createMembers(context: StoreContext, roomId: string): Store<readonly Member[]> {
  const hold = context.lingering.whileHeld(() => {
    const list = new MemberList(context.naming);
    const watching = new AbortController();
    const { signal } = watching;
    let missing: number | undefined;
    let asked: number | undefined;
    let answered: number | undefined;

    const complete = async (): Promise<void> => {
      if (missing === undefined || missing === asked) return;
      const epoch = (asked = missing);
      await fetchMembers(context, roomId, signal).catch((error: unknown) => {
        const isExpected = isTransient(error) || isUnsupported(error) || toError(error).name === "AbortError";
        if (!isExpected) context.report(toError(error));
      });
      answered = epoch;
      if (!signal.aborted) cell.set(cell.store.get());
    };
    const select = async (reader: Reader): Promise<[RoomRecord | undefined, Records["state"][], PowerState]> => {
      const room = await reader.get("rooms", roomId);
      const state = new RoomState(reader, roomId, room);
      return [room, await state.pages(), await state.power()];
    };
    const unwatch = context.database.watch(
      query(select, ([room, pages, power]) => {
        missing = lacksMembers(room) ? room.epoch : undefined;
        cell.set(list.update(pages, power), missing === undefined || missing === answered);
        void complete();
      }),
    );
    const stopRetrying = onReconnect(context, () => {
      if (asked === answered) asked = undefined;
      void complete();
    });
    return () => {
      watching.abort();
      unwatch();
      stopRetrying();
      cell.reset();
    };
  });
  const cell = createCell<readonly Member[]>([], context.report, hold);
  return cell.store;
}

export function lacksMembers(room: RoomRecord | undefined): room is RoomRecord {
  return room?.membership === "join" && !room.hasAllMembers;
}

/**
 * Stores the members that lazy loading left out. The list is asked for as of our sync token, and sync reports every
 * change after that, so whatever sync has told us of a member is the newer word.
 */
export async function fetchMembers(context: StoreContext, roomId: string, signal?: AbortSignal): Promise<void> {
  const { database } = context;
  const [room, position, me] = await database.read((reader) =>
    Promise.all([reader.get("rooms", roomId), reader.get("sync", ONLY), readUserId(reader)]),
  );
  if (!lacksMembers(room)) return;
  const answer = await context.request(getMembersByRoom({ roomId, at: position?.token }), { signal });
  const chunk = at(answer, "chunk");
  // Taking such an answer for the whole list would leave members out for good.
  if (!Array.isArray(chunk)) throw invalidAnswer("A member list", "chunk");
  const members = new Decoder(roomId, me, context.report).state(chunk);
  await database.write(async (writer) => {
    const target = await RoomWriter.open(writer, roomId);
    if (target.stored?.epoch !== room.epoch) return;
    for (const member of members) {
      if (member.type === MEMBER && !(await target.state.event(MEMBER, member.state_key)))
        await target.state.apply(member);
    }
    target.room = { ...target.room, hasAllMembers: true };
    await target.save();
  });
}
