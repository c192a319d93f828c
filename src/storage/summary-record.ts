import type { Membership } from "../protocol/events.js";
import { isObject } from "../protocol/json.js";
import { isBoolean, isNumber, isOptionalNumber, isOptionalString, isString, MEMBERSHIPS } from "./fields.js";

// Part of the stored format: see records.ts. A warm start reads every summary before it shows the room list, and zod
// takes about 20 ms to check 1,000 of them. So this record has a plain guard, which must follow its type.

interface Profile {
  readonly userId: string;
  readonly displayName?: string;
  readonly avatarUrl?: string;
  /** Another member has the same display name. */
  readonly ambiguous: boolean;
}

/** What the room list shows of a room. */
export interface SummaryRecord {
  readonly id: string;
  readonly membership: Membership;
  /** The room's own name or alias. Without one, the name is made from the heroes when it is read. */
  readonly name?: string;
  readonly heroes: readonly Profile[];
  readonly memberCount: number;
  /** How many of the members are service members: bots that the room is not named after. */
  readonly serviceCount?: number;
  readonly topic?: string;
  readonly avatarUrl?: string;
  readonly isDirect: boolean;
  readonly isSpace: boolean;
  readonly encryption: "on" | "off" | "unknown";
  readonly notificationCount: number;
  readonly highlightCount: number;
  readonly markedUnread: boolean;
  /** The newest message that the user has not read, whether or not it notifies. */
  readonly unreadId?: string;
  readonly lastActivity: number;
  /** Orders rooms by the last sync response that brought them activity: later is higher. A first sync sets none. */
  readonly arrival?: number;
  /** The room is an invite from an ignored user or to a banned room, or has never been more than that. */
  readonly isIgnored?: boolean;
  /** Only in memory, for a room that sliding sync shows ahead of `/sync`. */
  readonly isProvisional?: boolean;
  readonly inviter?: string;
  readonly successor?: string;
  readonly tags?: readonly { readonly name: string; readonly order?: number }[];
  readonly preview?: {
    readonly eventId: string;
    readonly type: string;
    readonly sender: Profile;
    readonly timestamp: number;
    readonly msgtype?: string;
    readonly body?: string;
  };
}

export function isSummary(room: unknown): room is SummaryRecord {
  return (
    isObject(room) &&
    isString(room.id) &&
    MEMBERSHIPS.includes(room.membership as Membership) &&
    (room.encryption === "on" || room.encryption === "off" || room.encryption === "unknown") &&
    isNumber(room.memberCount) &&
    isNumber(room.notificationCount) &&
    isNumber(room.highlightCount) &&
    isNumber(room.lastActivity) &&
    isBoolean(room.isDirect) &&
    isBoolean(room.isSpace) &&
    isBoolean(room.markedUnread) &&
    isOptionalString(room.name) &&
    isOptionalString(room.topic) &&
    isOptionalString(room.avatarUrl) &&
    isOptionalString(room.unreadId) &&
    isOptionalString(room.inviter) &&
    isOptionalString(room.successor) &&
    isOptionalNumber(room.serviceCount) &&
    isOptionalNumber(room.arrival) &&
    (room.isIgnored === undefined || isBoolean(room.isIgnored)) &&
    Array.isArray(room.heroes) &&
    room.heroes.every(isProfile) &&
    (room.tags === undefined || (Array.isArray(room.tags) && room.tags.every(isTag))) &&
    (room.preview === undefined || isPreview(room.preview))
  );
}

function isProfile(user: unknown): boolean {
  return (
    isObject(user) &&
    isString(user.userId) &&
    isBoolean(user.ambiguous) &&
    isOptionalString(user.displayName) &&
    isOptionalString(user.avatarUrl)
  );
}

function isTag(tag: unknown): boolean {
  return isObject(tag) && isString(tag.name) && isOptionalNumber(tag.order);
}

function isPreview(event: unknown): boolean {
  return (
    isObject(event) &&
    isString(event.eventId) &&
    isString(event.type) &&
    isOptionalString(event.msgtype) &&
    isOptionalString(event.body) &&
    isNumber(event.timestamp) &&
    isProfile(event.sender)
  );
}
