import { nextTask } from "../../http/waiting.js";
import { DIRECT, IGNORED_USERS } from "../../log/account-data.js";
import { hasLeft } from "../../log/membership.js";
import { ACCOUNT, type LayerTransaction, type ProvisionalDatabase } from "../../log/provisional-database.js";
import { applyProvisional } from "../../log/reducers/provisional.js";
import { readRoomLog } from "../../log/room-log.js";
import { updateStoredAccountData } from "../../log/update-account-data.js";
import { updateRoom } from "../../log/update-room.js";
import { isEqual, objectAt } from "../../protocol/json.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import type { Reader } from "../../storage/transaction.js";
import { ROOMS_PER_TRANSACTION } from "../commit.js";
import { accountDataIn, changedRoomsIn, decodeSlidingRoom } from "./sliding-sync.js";

/** What the leading tab has every tab do to its provisional rooms: show an answer, or drop all but those to `keep`. */
export interface Step {
  readonly login: string;
  /** Identifies one head start, whose steps are numbered from 0. */
  readonly run: string;
  readonly index: number;
  readonly answer?: unknown;
  readonly keep?: readonly string[];
}

/** A tab's provisional rooms. Every tab takes the same steps, and so shows the same rooms. */
export class ProvisionalRooms {
  /** The steps of the latest head start, which a tab that opens later needs too. */
  steps: readonly Step[] = [];
  #queue: Promise<unknown> = Promise.resolve();
  readonly #database: ProvisionalDatabase;

  constructor(database: ProvisionalDatabase) {
    this.#database = database;
  }

  /** Resolves with how many rooms gained an event. A step that is not the next is ignored, since it will come again. */
  take(step: Step): Promise<number> {
    const { answer, keep, run, index } = step;
    if (keep?.length === 0) return this.clear().then(() => 0);
    const earlier = this.steps[0]?.run === run ? this.steps : [];
    if (index !== earlier.length) return Promise.resolve(0);
    this.steps = [...earlier, step];
    return this.#inTurn(() => (keep ? this.#dropAllBut(keep).then(() => 0) : this.#show(answer, step.login)));
  }

  clear(): Promise<void> {
    this.steps = [];
    return this.#inTurn(() => this.#dropAllBut([]));
  }

  /** The rooms that would lose something if the stored ones replaced them now. Of the rest, only `suspects` are compared. */
  aheadOfStored(suspects: ReadonlySet<string>): Promise<string[]> {
    return this.#inTurn(async () => {
      const ids = this.#database.roomIds;
      if (ids.length === 0) return [];
      return this.#database.change(async (layer) => {
        // Any room's summary can depend on the account's data.
        if (suspects.has(ACCOUNT) && (await isAccountAhead(layer))) return ids;
        const sent = (await layer.list("outbox", "")).filter((entry) => entry.attemptedAt && entry.state !== "failed");
        const verdicts = await Promise.all(
          ids.map(async (id) => id !== ACCOUNT && suspects.has(id) && isAhead(layer, id)),
        );
        return ids.filter((id, n) => verdicts[n] || sent.some(({ roomId }) => roomId === id));
      });
    });
  }

  async #show(answer: unknown, login: string): Promise<number> {
    const ids = changedRoomsIn(answer);
    let gained = 0;
    for (let done = 0; done === 0 || done < ids.length; done += ROOMS_PER_TRANSACTION) {
      if (done > 0) await nextTask();
      await this.#database.change(async (layer) => {
        const [account, position] = await Promise.all([
          layer.stored.get("session", SINGLETON_KEY),
          layer.stored.get("sync", SINGLETON_KEY),
        ]);
        if (account?.login !== login) return;
        const [me, now] = [account.session.userId, Date.now()];
        layer.add(ACCOUNT, login);
        if (done === 0) await updateStoredAccountData(layer, accountDataIn(answer, me), (id) => layer.has(id));
        // Before a first sync, one listing saves looking for each room.
        const isEmpty = !position && (await layer.stored.list("summaries", "")).length === 0;
        const shown = ids.slice(done, done + ROOMS_PER_TRANSACTION).map(async (id) => {
          const update = decodeSlidingRoom(answer, id, me);
          if (!layer.has(id) && !objectAt(answer, "rooms", id)) return;
          // The server goes on listing an invite that was dismissed here, so a catch-up adds none.
          const isWaiting = update.section === "invite" || update.section === "knock";
          if (position?.token && isWaiting && !(await layer.get("summaries", id))) return;
          const options = { isNew: isEmpty && !layer.has(id), isProvisional: true, outbox: [] };
          layer.add(id, login);
          if (await updateRoom(layer, id, (records) => applyProvisional(records, update, now), options)) gained++;
        });
        await Promise.all(shown);
      });
    }
    return gained;
  }

  async #dropAllBut(kept: readonly string[]): Promise<void> {
    if (this.#database.roomIds.length > 0) await this.#database.change((layer) => layer.dropAllBut(kept));
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }
}

async function isAccountAhead(layer: LayerTransaction): Promise<boolean> {
  const read = (reader: Reader): Promise<unknown> =>
    Promise.all([DIRECT, IGNORED_USERS].map((type) => reader.get("accountData", type)));
  return !isEqual(await read(layer), await read(layer.stored));
}

async function isAhead(layer: LayerTransaction, roomId: string): Promise<boolean> {
  const [room, shown, stored] = await Promise.all([
    layer.get("rooms", roomId),
    layer.get("summaries", roomId),
    layer.stored.get("summaries", roomId),
  ]);
  // A first sync leaves out the rooms that the user has left.
  if (!room || !stored) return !!room && !hasLeft(room);
  const newest = room.tail?.chunk.events.at(-1)?.event_id;
  if (room.membership !== stored.membership) return true;
  if (!isEqual([shown?.tags, shown?.markedUnread], [stored.tags, stored.markedUnread])) return true;
  if (newest === undefined || newest === stored.preview?.eventId) return false;
  return !(await (await readRoomLog(layer.stored, roomId)).find(newest));
}
