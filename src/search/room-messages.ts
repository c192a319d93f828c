import { targetsIn } from "../log/echoes.js";
import type { RoomEvent } from "../protocol/events.js";
import { isKey } from "../protocol/identifiers.js";
import { isEqual } from "../protocol/json.js";
import { memoize } from "../protocol/memoize.js";
import { isPollStart } from "../protocol/polls.js";
import { isAggregated, isRedacted, relationOf, shownContent, threadOf, withBundled } from "../protocol/relations.js";
import { isNoticeRoom } from "../protocol/server-notices.js";
import type { OutboxEntry } from "../storage/records.js";
import type { RoomSnapshot } from "../stores/timeline/item-context.js";
import { Relations } from "../stores/timeline/relations.js";
import { hasSpoiler, hasText, textsOf, type LocalSearchResult } from "./results.js";
import type { TextIndex } from "./text-index.js";

/** A stored message or edit. */
export interface Held {
  event: RoomEvent;
  /** A thread's log, a link's context or another event's bundle can each have one. */
  copies: number;
}

/** Stands for the ciphertext, of which the rules for edits only ask whether there is one. */
const WAS_ENCRYPTED = { sealed: {} };

/** Keeps the text index in step with one room's events, by the rules that its timeline shows them by. */
export class RoomMessages {
  readonly #held = new Map<string, Held>();
  /** By the ID of their original. */
  readonly #edits = new Map<string, Set<Held>>();
  readonly #indexed = new Map<string, LocalSearchResult>();
  /** The IDs of the messages that may have changed since the last `settle`. */
  readonly #changed = new Set<string>();
  #outbox: readonly OutboxEntry[] = [];
  readonly #roomId: string;
  readonly #index: TextIndex;

  constructor(roomId: string, index: TextIndex) {
    this.#roomId = roomId;
    this.#index = index;
  }

  /** Takes in a chunk's events. The result is for `release`, when that chunk changes or goes. */
  hold(events: readonly RoomEvent[]): Held[] {
    return events
      .flatMap(withBundled)
      .filter((event) => hasText(event) && !isRedacted(event))
      .map((event) => {
        const trimmed = trim(event);
        const held = memoize(this.#held, event.event_id, () => ({ event: trimmed, copies: 0 }));
        // The newest chunk is read again for each new message, and the rest of it need not be indexed again.
        if (held.copies++ > 0 && isEqual(held.event, trimmed)) return held;
        held.event = trimmed;
        const original = originalOf(event);
        if (original !== undefined) memoize(this.#edits, original, () => new Set<Held>()).add(held);
        this.#changed.add(original ?? event.event_id);
        return held;
      });
  }

  release(chunk: readonly Held[]): void {
    for (const held of chunk) {
      if (--held.copies > 0) continue;
      const original = originalOf(held.event);
      this.#held.delete(held.event.event_id);
      this.#changed.add(original ?? held.event.event_id);
      if (original === undefined) continue;
      const edits = this.#edits.get(original);
      edits?.delete(held);
      if (edits?.size === 0) this.#edits.delete(original);
    }
  }

  /** Works out what each changed message says now, with the edits and deletions that are still in the outbox. */
  settle({ me, room, outbox }: RoomSnapshot): void {
    for (const entry of [...this.#outbox, ...outbox]) {
      for (const id of [entry.eventId ?? entry.key, ...targetsIn(entry)]) {
        const event = this.#held.get(id)?.event;
        this.#changed.add((event && originalOf(event)) ?? id);
      }
    }
    this.#outbox = outbox;
    const held = [...this.#changed].flatMap((id) => [this.#held.get(id), ...(this.#edits.get(id) ?? [])]);
    const relations = new Relations({
      me,
      version: room?.version,
      // Our own unsent edit counts whether or not its original was encrypted.
      isEncrypted: true,
      // Who is ignored is asked at each search.
      ignored: new Set(),
      isNoticeRoom: isNoticeRoom(room?.accountData),
      events: held.flatMap((one) => one?.event ?? []),
      outbox: room ? outbox : [],
      timesInGaps: new Map(),
    });
    for (const id of this.#changed) this.#reindex(id, relations);
    this.#changed.clear();
  }

  #reindex(eventId: string, relations: Relations): void {
    const before = this.#indexed.get(eventId);
    if (before) this.#index.remove(before);
    this.#indexed.delete(eventId);

    const event = isKey(eventId) ? undefined : relations.get(eventId);
    if (!event || !hasText(event) || isAggregated(event) || isRedacted(event) || relations.isIgnored(event)) return;
    const content = shownContent(event, relations.editsOf(event).at(-1));
    const texts = textsOf(event, content);
    const [body] = texts;
    if (body === undefined) return;
    const { sender, origin_server_ts: timestamp } = event;
    const plain = { roomId: this.#roomId, eventId, body, sender, timestamp, threadRoot: threadOf(event) };
    const result = hasSpoiler(content) ? { ...plain, hasSpoiler: true } : plain;
    this.#indexed.set(eventId, result);
    this.#index.add(result, texts.join(" "));
  }
}

function originalOf(event: RoomEvent): string | undefined {
  const relation = relationOf(event);
  return relation?.type === "m.replace" ? relation.target : undefined;
}

/** Every message stays in memory, so this leaves out what is large: the ciphertext, HTML, and a file's details. */
function trim(event: RoomEvent): RoomEvent {
  const { event_id, type, sender, origin_server_ts, content } = event;
  const { msgtype, body, filename, "m.relates_to": relation } = content;
  const isPlain = !isPollStart(event) && originalOf(event) === undefined && !hasSpoiler(content);
  return {
    event_id,
    type,
    sender,
    origin_server_ts,
    content: isPlain ? { msgtype, body, filename, "m.relates_to": relation } : content,
    encryption: event.encryption && WAS_ENCRYPTED,
  };
}
