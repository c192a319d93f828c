import { localEvent } from "../../log/echoes.js";
import { withUnsigned, type RoomEvent } from "../../protocol/events.js";
import { compareText, stringAt } from "../../protocol/json.js";
import { applyRedactions, redactionsAmong, type Redactions } from "../../protocol/redaction.js";
import { bundledThread, editsOf, isRedacted, relationOf, shownContent, threadOf } from "../../protocol/relations.js";
import { isServerNotice } from "../../protocol/server-notices.js";
import type { OutboxEntry } from "../../storage/records.js";

export interface RelationSources {
  readonly me: string;
  readonly version: number | undefined;
  readonly isEncrypted: boolean;
  readonly ignored: ReadonlySet<string>;
  /** The room is the user's server notices room. */
  readonly isNoticeRoom: boolean;
  /** In any order, and with repeats. */
  readonly events: readonly RoomEvent[];
  readonly outbox: readonly OutboxEntry[];
  /** By key, the estimated send time of each outbox entry whose remote echo is in a gap of the timeline. */
  readonly timesInGaps: ReadonlyMap<string, number>;
}

export interface ThreadStats {
  readonly count: number;
  readonly latest: RoomEvent | undefined;
  readonly participated: boolean;
}

/** An index of stored and unsent events by the event that they relate to. An unsent event's key serves as its ID. */
export class Relations {
  /** The outbox as events, in order. */
  readonly unsent: RoomEvent[] = [];
  readonly #entries = new Map<string, OutboxEntry>();
  readonly #events = new Map<string, RoomEvent>();
  readonly #children = new Map<string, RoomEvent[]>();
  readonly #redactions: Redactions;
  readonly #sources: RelationSources;

  constructor(sources: RelationSources) {
    this.#sources = sources;
    const stored = new Set(sources.outbox.length > 0 ? sources.events.map((event) => event.event_id) : []);
    for (const entry of sources.outbox) {
      const echoId = entry.likelyEcho !== undefined && stored.has(entry.likelyEcho) ? entry.likelyEcho : undefined;
      const event = localEvent(entry, sources.me, sources.isEncrypted);
      this.#entries.set(entry.eventId ?? echoId ?? entry.key, entry);
      if (!stored.has(entry.eventId ?? echoId ?? entry.key)) this.unsent.push(event);
    }
    // Stored events are already redacted where need be. But an unsent redaction can target a stored event, and the
    // reverse.
    const effective = this.unsent.filter((event) => !this.#isRefused(event));
    this.#redactions = redactionsAmong(
      this.unsent.length > 0 ? [...sources.events, ...effective] : [],
      sources.version,
    );
    for (const event of [...sources.events, ...this.unsent]) this.#add(event);
  }

  get(id: string): RoomEvent | undefined {
    return this.#events.get(id);
  }

  entryOf(event: RoomEvent): OutboxEntry | undefined {
    return this.#entries.get(event.event_id);
  }

  /**
   * True for an ignored user's message, and for a server notice outside the notices room, which anyone could have sent.
   */
  isIgnored(event: RoomEvent): boolean {
    const { ignored, isNoticeRoom } = this.#sources;
    return event.state_key === undefined && (ignored.has(event.sender) || (!isNoticeRoom && isServerNotice(event)));
  }

  /** The valid edits, with the winning one last. Our unsent edits come after the rest, whatever our clock says. */
  editsOf(event: RoomEvent): RoomEvent[] {
    const children = this.#children.get(event.event_id);
    if (!children && !event.unsigned) return [];
    return editsOf(event, children ?? [])
      .filter((edit) => !this.isIgnored({ ...edit, content: shownContent(event, edit) }))
      .sort((a, b) => this.compare(a, b));
  }

  /** The known thread replies that are neither redacted nor ignored, oldest first. */
  repliesTo(root: RoomEvent): RoomEvent[] {
    return this.childrenOf(root, "m.thread");
  }

  /** By key, in the order of each key's first use, and then by sender. A sender can have several of one key. */
  reactionsTo(event: RoomEvent): Map<string, Map<string, RoomEvent[]>> {
    const byKey = new Map<string, Map<string, RoomEvent[]>>();
    if (isRedacted(event)) return byKey;
    for (const reaction of this.childrenOf(event, "m.annotation")) {
      const key = stringAt(reaction.content, "m.relates_to", "key");
      if (key === undefined || reaction.type !== "m.reaction") continue;
      const bySender = byKey.get(key) ?? new Map<string, RoomEvent[]>();
      byKey.set(key, bySender.set(reaction.sender, [...(bySender.get(reaction.sender) ?? []), reaction]));
    }
    return byKey;
  }

  /** If `isComplete`, every reply is stored, so the summary that the server bundled with the root is ignored. */
  threadAt(root: RoomEvent, isComplete: boolean): ThreadStats | undefined {
    if (threadOf(root) !== undefined) return undefined;
    const { me } = this.#sources;
    const replies = this.repliesTo(root);
    const bundled = isComplete ? undefined : bundledThread(root);
    if (!bundled && replies.length === 0) return undefined;
    const participated = root.sender === me || replies.some((reply) => reply.sender === me);
    if (!bundled) return { count: replies.length, latest: replies.at(-1), participated };

    const last = this.get(bundled.latest.event_id) ?? bundled.latest;
    const isShown = !isRedacted(last) && !this.isIgnored(last);
    const since = replies.filter((reply) => this.compare(reply, last) > 0);
    return {
      count: Math.max(replies.length, bundled.count - Number(!isShown) + since.length),
      latest: since.at(-1) ?? (isShown ? last : replies.at(-1)),
      participated: participated || bundled.participated,
    };
  }

  /** The events with one type of relation to `event` that are neither redacted nor ignored, oldest first. */
  childrenOf(event: RoomEvent, type: string): RoomEvent[] {
    return (this.#children.get(event.event_id) ?? [])
      .filter((child) => relationOf(child)?.type === type && !isRedacted(child) && !this.isIgnored(child))
      .sort((a, b) => this.compare(a, b));
  }

  compare(a: RoomEvent, b: RoomEvent): number {
    return (
      this.#orderOf(a) - this.#orderOf(b) || this.#timeOf(a) - this.#timeOf(b) || compareText(a.event_id, b.event_id)
    );
  }

  /** An unsent event sorts after all stored ones, unless its remote echo is in a gap. Then it sorts by time. */
  #orderOf(event: RoomEvent): number {
    const entry = this.entryOf(event);
    return entry && !this.#sources.timesInGaps.has(entry.key) ? entry.order : 0;
  }

  #timeOf(event: RoomEvent): number {
    return this.#sources.timesInGaps.get(this.entryOf(event)?.key ?? "") ?? event.origin_server_ts;
  }

  /** A failed send keeps its own item, to be retried or discarded, but does not edit, react to or redact another. */
  #isRefused(event: RoomEvent): boolean {
    const entry = this.entryOf(event);
    return entry?.state === "failed" && entry.likelyEcho !== event.event_id;
  }

  #add(stored: RoomEvent): void {
    const known = this.#events.get(stored.event_id);
    if (known) {
      // Of several copies of a root, the one that was fetched last knows most of its thread.
      const time = (copy: RoomEvent): number => bundledThread(copy)?.latest.origin_server_ts ?? 0;
      if (time(stored) <= time(known)) return;
      this.#events.set(known.event_id, withUnsigned(known, { "m.relations": stored.unsigned?.["m.relations"] }));
      return;
    }
    const event = this.#redactions.size > 0 ? applyRedactions(stored, this.#redactions, this.#sources.version) : stored;
    this.#events.set(event.event_id, event);
    const target = relationOf(event)?.target;
    if (target === undefined || this.#isRefused(event)) return;
    const siblings = this.#children.get(target);
    if (siblings) siblings.push(event);
    else this.#children.set(target, [event]);
  }
}
