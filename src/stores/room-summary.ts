import type { Membership } from "../protocol/events.js";
import { compareText } from "../protocol/json.js";
import type { Naming } from "../protocol/names.js";
import { deepFreeze, shareStructure } from "../reactive/immutable.js";
import type { SummaryRecord } from "../storage/records.js";

export interface RoomSummary {
  readonly id: string;
  readonly membership: Membership;
  readonly name: string;
  readonly topic?: string;
  /** An `mxc://` URI. A direct chat without one has the other person's. */
  readonly avatarUrl?: string;
  readonly isDirect: boolean;
  readonly isSpace: boolean;
  readonly encryption: "on" | "off" | "unknown";
  /** Threads included. */
  readonly notificationCount: number;
  readonly highlightCount: number;
  readonly markedUnread: boolean;
  /** Someone else has sent a message that the user has not read, even if it does not notify. Threads included. */
  readonly hasUnread: boolean;
  /** Joined and invited, bots too. */
  readonly memberCount: number;
  /**
   * When its latest activity happened, and never in the future. Lists are sorted first by when that activity arrived.
   */
  readonly lastActivity: number;
  /**
   * Sliding sync shows the room ahead of `/sync`, and none of that is stored yet. Its counts, preview and place in the
   * list can still change. Missing otherwise.
   */
  readonly isProvisional?: boolean;
  /** Who invited us, while the invite is open. */
  readonly inviter?: string;
  /** The ID of the room that replaces this one. */
  readonly successor?: string;
  /** Missing when there are none. */
  readonly tags?: readonly { readonly name: string; readonly order?: number }[];
  readonly preview?: MessagePreview;
}

/** The latest message, as edited. Redacted ones are passed over. */
export interface MessagePreview {
  readonly eventId: string;
  readonly type: string;
  readonly sender: string;
  readonly senderName: string;
  readonly timestamp: number;
  readonly msgtype?: string;
  /** Its first 200 characters. */
  readonly body?: string;
}

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

/**
 * The order in which each room's latest activity arrived. It is not in the summary, since it means nothing to an app.
 */
const arrivals = new WeakMap<RoomSummary, number>();

export function byActivity(a: RoomSummary, b: RoomSummary): number {
  return arrivalOf(b) - arrivalOf(a) || b.lastActivity - a.lastActivity || compareText(a.id, b.id);
}

function arrivalOf(summary: RoomSummary): number {
  return arrivals.get(summary) ?? 0;
}

/**
 * Reuses the unchanged parts of `previous`. A room whose arrival changed always gets a new object, because sorted lists
 * find the old entry by its old arrival.
 */
export function mergeSummary(previous: RoomSummary | undefined, fresh: RoomSummary): RoomSummary {
  if (!previous) return fresh;
  const shared = shareStructure(previous, fresh);
  if (arrivalOf(shared) === arrivalOf(fresh)) return shared;
  const next = { ...shared };
  arrivals.set(next, arrivalOf(fresh));
  return next;
}

/**
 * Names are worded here and not when they are stored, so that a change of language needs no new sync. A start runs this
 * for every room, so it builds and freezes field by field, which is several times as fast as spreading and walking.
 */
export function toSummary(record: SummaryRecord, naming: Naming): RoomSummary | undefined {
  if (record.isIgnored) return undefined;
  const { heroes } = record;
  const summary: Mutable<RoomSummary> = {
    id: record.id,
    membership: record.membership,
    name: record.name ?? nameAfterHeroes(record, naming),
    isDirect: record.isDirect,
    isSpace: record.isSpace,
    encryption: record.encryption,
    notificationCount: record.notificationCount,
    highlightCount: record.highlightCount,
    markedUnread: record.markedUnread,
    hasUnread: record.unreadId !== undefined,
    memberCount: record.memberCount,
    lastActivity: record.lastActivity,
  };
  const avatarUrl = record.avatarUrl ?? (record.isDirect && heroes.length === 1 ? heroes[0]?.avatarUrl : undefined);
  if (record.preview) summary.preview = toPreview(record.preview, naming);
  if (record.topic !== undefined) summary.topic = record.topic;
  if (avatarUrl !== undefined) summary.avatarUrl = avatarUrl;
  if (record.isProvisional) summary.isProvisional = true;
  if (record.inviter !== undefined) summary.inviter = record.inviter;
  if (record.successor !== undefined) summary.successor = record.successor;
  if (record.tags) summary.tags = deepFreeze(record.tags);
  if (record.arrival !== undefined) arrivals.set(summary, record.arrival);
  return Object.freeze(summary);
}

function nameAfterHeroes({ heroes, memberCount, serviceCount = 0 }: SummaryRecord, naming: Naming): string {
  const others = memberCount - 1 - serviceCount;
  return naming.room({
    heroes: heroes.map((hero) => naming.member(hero)),
    others: Math.max(0, others - heroes.length),
    empty: others <= 0,
  });
}

function toPreview(record: NonNullable<SummaryRecord["preview"]>, naming: Naming): MessagePreview {
  const { eventId, type, sender, timestamp, msgtype, body } = record;
  const preview: Mutable<MessagePreview> = {
    eventId,
    type,
    sender: sender.userId,
    senderName: naming.member(sender),
    timestamp,
  };
  if (msgtype !== undefined) preview.msgtype = msgtype;
  if (body !== undefined) preview.body = body;
  return Object.freeze(preview);
}
