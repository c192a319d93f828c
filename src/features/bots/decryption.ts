import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { addLooseEvents } from "../../log/reducers/loose.js";
import { afterInsert } from "../../log/reducers/room.js";
import { findEvent, idsOf, preload, RoomLog } from "../../log/room-log.js";
import { updateRoom } from "../../log/update-room.js";
import { encryptedContent, isMemberEvent, membershipOf, type RoomEvent } from "../../protocol/events.js";
import { compact, stringAt } from "../../protocol/json.js";
import { applyRedactions, redactionsAmong } from "../../protocol/redaction.js";
import { waitFor } from "../../reactive/wait-for.js";
import type { Reader } from "../../storage/transaction.js";
import type { Run } from "./run.js";

/** How long a room waits for each. A first attempt may need the WASM to download, or other rooms to be decrypted. */
const PATIENCE_MS = { attempt: 5 * 60_000, key: 10_000 };

type Lack = keyof typeof PATIENCE_MS;

interface Stored {
  readonly copy: RoomEvent | undefined;
  /** The copy, or else the given event less what a stored redaction takes from it. */
  readonly latest: RoomEvent;
  readonly hasRoom: boolean;
  readonly isIgnored: boolean;
}

/** Only stored events are decrypted, so the encrypted ones that the cache lacks are put there. */
export async function storeForDecryption(
  { runtime }: Run,
  roomId: string,
  events: readonly RoomEvent[],
): Promise<void> {
  const sealed = events.filter(lackOf).map((event) => compact({ ...event, encryption: undefined }));
  if (sealed.length === 0 || !runtime.encryption) return;
  await runtime.database.stored.write((writer) =>
    updateRoom(writer, roomId, (records) => {
      if (!records.exists) return;
      preload(records, idsOf(sealed));
      const missing = sealed.filter((event) => !findEvent(records, event.event_id));
      addLooseEvents(records, missing);
      afterInsert(records, missing);
    }),
  );
}

/** Waits for a room's events to be decrypted. A batch shares one wait, so many missing keys cost no more than one. */
export class KeyWait {
  #patience = { ...PATIENCE_MS };
  /** The Megolm sessions that have been waited for in vain. */
  readonly #givenUp = new Set<string | undefined>();
  readonly #run: Run;
  readonly #roomId: string;

  constructor(run: Run, roomId: string) {
    this.#run = run;
    this.#roomId = roomId;
  }

  restart(): void {
    this.#patience = { ...PATIENCE_MS };
  }

  /** The event as it is now, and decrypted if it can be. `undefined` if its sender is ignored. */
  async current(event: RoomEvent): Promise<RoomEvent | undefined> {
    const { runtime, signal } = this.#run;
    const database = runtime.database.stored;
    const isLive = (): boolean => runtime.sync$.get().status === "live";
    for (;;) {
      const stored = await database.read((reader) => readStored(reader, this.#roomId, event));
      const { copy, latest, hasRoom, isIgnored } = stored;
      if (isIgnored) return undefined;
      // An evicted event needs a new attempt, since its key may have come meanwhile.
      const needed = copy ? lackOf(copy) : lackOf(latest) && "attempt";
      const lack = runtime.encryption && hasRoom && !signal.aborted ? needed : undefined;
      const session = stringAt(encryptedContent(latest), "session_id");
      if (lack === "key" && this.#patience.key <= 0) this.#givenUp.add(session);
      if (!lack || this.#patience[lack] <= 0 || (lack === "key" && this.#givenUp.has(session))) return latest;
      if (!copy) await storeForDecryption(this.#run, this.#roomId, [event]);

      const hasChanged = async (reader: Reader): Promise<boolean> => {
        const now = (await readStored(reader, this.#roomId, event)).copy;
        return now === undefined || lackOf(now) !== lack;
      };
      const [began, wasLive, ms] = [Date.now(), isLive(), Math.min(PATIENCE_MS.key, this.#patience[lack])];
      const isChanged = await waitFor(database, hasChanged, wasLive ? ms : PATIENCE_MS.key, signal);
      // No key can come while sync is down.
      if (wasLive && isLive()) this.#patience[lack] -= isChanged ? Math.max(0, Date.now() - began) : ms;
    }
  }
}

/** What keeps an event from being read, if waiting can help. Trust in its sender's device counts as a key. */
function lackOf(event: RoomEvent): Lack | undefined {
  const { trust, unreadable } = { ...event.encryption };
  if (!encryptedContent(event) || trust || unreadable === "invalid") return undefined;
  return unreadable ? "key" : "attempt";
}

async function readStored(reader: Reader, roomId: string, event: RoomEvent): Promise<Stored> {
  const [room, ignored, me] = await Promise.all([
    reader.get("rooms", roomId),
    readIgnoredUsers(reader),
    readUserId(reader),
  ]);
  // As at the server, an ignored user's state events still count, but not their invites.
  const isInvite = isMemberEvent(event, me) && membershipOf(event) === "invite";
  const isToBannedRoom = isInvite && (await reader.get("summaries", roomId))?.isIgnored === true;
  const log = new RoomLog(reader, roomId, room);
  const copy = await log.find(event.event_id);
  const nearby = copy ? [] : await log.eventsIn(log.mentioning([event.event_id]));
  return {
    copy,
    latest: copy ?? applyRedactions(event, redactionsAmong(nearby, room?.version), room?.version),
    hasRoom: room !== undefined,
    isIgnored: isToBannedRoom || ((isInvite || event.state_key === undefined) && ignored.has(event.sender)),
  };
}
