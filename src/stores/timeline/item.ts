import type { ErrorRecord } from "../../http/errors.js";
import type { Content, SenderTrust, Unreadable } from "../../protocol/events.js";
import type { StateChange } from "./state-change.js";

export type TimelineItem = EventItem | GapItem | DayItem | ReadMarkerItem;

/** Events are missing here. `loadOlder` fills the newest gap. */
export interface GapItem {
  readonly kind: "gap";
  readonly key: string;
}

/** A new day in the local time zone. */
export interface DayItem {
  readonly kind: "day";
  readonly key: string;
  /** Its midnight. */
  readonly timestamp: number;
}

/** What follows is unread. */
export interface ReadMarkerItem {
  readonly kind: "read-marker";
  readonly key: string;
}

/** An event as it is shown, in a timeline or quoted. */
export interface ShownEvent {
  /** Never changes, from local echo to confirmed. */
  readonly key: string;
  readonly eventId?: string;
  readonly type: string;
  readonly sender: string;
  readonly senderName: string;
  readonly senderAvatarUrl?: string;
  readonly timestamp: number;
  /** With the winning edit applied, and without a reply fallback. */
  readonly content: Content;
  readonly edited: boolean;
  readonly redacted: boolean;
  /** It was, or will be, sent encrypted. */
  readonly encrypted: boolean;
  /** For an event that has been decrypted. */
  readonly trust?: SenderTrust;
  /** The user who forwarded its key to us. We have only their word for who the sender is. */
  readonly sharedBy?: string;
  /** Why it cannot be read. Its `type` is then `m.room.encrypted`. */
  readonly unreadable?: Unreadable;
}

export interface EventItem extends ShownEvent {
  readonly kind: "event";
  readonly reactions: readonly Reaction[];
  readonly sendState: "queued" | "sending" | "sent" | "failed" | "confirmed";
  /** Why the send failed, or if it is `queued`, why it is on hold. */
  readonly error?: ErrorRecord;
  /** An attachment whose file has yet to reach the server. */
  readonly upload?: { readonly name: string; readonly size: number };
  /** It mentions the user, or it mentions the room and its sender has the power to. */
  readonly mentionsMe: boolean;
  /** The other users who have read up to here, by their receipt or by what they last sent. */
  readonly readBy: readonly string[];
  readonly replyTo?: Quote;
  /** The ID of the root of the thread that this is in. */
  readonly threadRoot?: string;
  /** The thread that starts here. */
  readonly thread?: ThreadSummary;
  readonly stateKey?: string;
  readonly change?: StateChange;
}

export interface Reaction {
  readonly key: string;
  readonly count: number;
  readonly mine: boolean;
}

/** `target` is the quoted event's ID, or its key while it is unsent. */
export type Quote =
  | { readonly target: string; readonly status: "loading" | "unavailable"; readonly event?: undefined }
  | { readonly target: string; readonly status: "ready"; readonly event: ShownEvent };

export interface ThreadSummary {
  /** Replies, not counting the root. */
  readonly count: number;
  readonly latest?: ShownEvent;
  readonly participated: boolean;
  readonly notificationCount: number;
  readonly highlightCount: number;
}

/** The item that a timeline's `around` leads to. */
export interface Focus {
  readonly key: string;
  /**
   * `event`: it is the event itself. `target`: the event is an edit, reaction or redaction, and this is what it
   * applies to. `nearby`: neither can be shown, and this is the nearest item that can.
   */
  readonly match: "event" | "target" | "nearby";
  /** The ID of the root of the thread that the item is in. */
  readonly threadRoot?: string;
}
