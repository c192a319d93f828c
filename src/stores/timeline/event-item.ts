import { NO_COUNTS, unreadIn } from "../../log/unread.js";
import { ENCRYPTED, encryptedContent, type RoomEvent, type SenderTrust } from "../../protocol/events.js";
import { isKey, keyOf } from "../../protocol/identifiers.js";
import { at, compact, stringsAt } from "../../protocol/json.js";
import { mayNotify } from "../../protocol/push-rules.js";
import { isRedacted, replyTargetOf, shownContent, threadOf } from "../../protocol/relations.js";
import type { ItemContext } from "./item-context.js";
import type { EventItem, Quote, ShownEvent, ThreadSummary } from "./item.js";
import { stateChangeOf } from "./state-change.js";

export function nameIn({ profiles, naming }: ItemContext, userId: string): string {
  return naming.member(profiles.get(userId) ?? { userId, ambiguous: false });
}

function showEvent(event: RoomEvent, context: ItemContext): ShownEvent {
  const edit = context.relations.editsOf(event).at(-1);
  return compact({
    key: context.relations.entryOf(event)?.key ?? keyOf(event),
    eventId: isKey(event.event_id) ? undefined : event.event_id,
    type: event.type,
    sender: event.sender,
    senderName: nameIn(context, event.sender),
    senderAvatarUrl: context.profiles.get(event.sender)?.avatarUrl,
    timestamp: event.origin_server_ts,
    content: shownContent(event, edit),
    edited: edit !== undefined,
    redacted: isRedacted(event),
    encrypted: event.type === ENCRYPTED || event.encryption !== undefined,
    trust: trustOf(event, edit),
    sharedBy: edit?.encryption?.sharedBy ?? event.encryption?.sharedBy,
    unreadable:
      event.type === ENCRYPTED && encryptedContent(event) ? (event.encryption?.unreadable ?? "pending") : undefined,
  });
}

const BY_TRUST: readonly SenderTrust[] = [
  "identity-changed",
  "unsigned-device",
  "unproven",
  "cross-signed",
  "verified",
];

/** An edited message is only as trusted as the less trusted of the two. */
function trustOf(event: RoomEvent, edit: RoomEvent | undefined): SenderTrust | undefined {
  return (
    event.encryption && BY_TRUST.find((trust) => trust === event.encryption?.trust || trust === edit?.encryption?.trust)
  );
}

/** `unavailable` holds the quoted events that the server would not give us. */
export function eventItem(
  event: RoomEvent,
  context: ItemContext,
  readBy: readonly string[],
  unavailable: ReadonlySet<string>,
): EventItem {
  const { relations, me } = context;
  const shown = showEvent(event, context);
  const entry = relations.entryOf(event);
  const mentions = shown.content["m.mentions"];
  const mentionsRoom = at(mentions, "room") === true && mayNotify(context.power, event.sender, "room");
  return compact({
    kind: "event",
    ...shown,
    reactions: Array.from(relations.reactionsTo(event), ([key, senders]) => ({
      key,
      count: senders.size,
      mine: senders.has(me),
    })),
    sendState: entry?.state ?? "confirmed",
    error: entry?.error,
    upload: entry?.upload && { name: entry.upload.name, size: entry.upload.size },
    mentionsMe: event.sender !== me && (stringsAt(mentions, "user_ids").includes(me) || mentionsRoom),
    readBy,
    replyTo: quoteIn(event, context, unavailable),
    threadRoot: threadOf(event),
    thread: threadSummary(event, context),
    stateKey: event.state_key,
    change: stateChangeOf(event, (userId) => nameIn(context, userId)),
  });
}

function quoteIn(event: RoomEvent, context: ItemContext, unavailable: ReadonlySet<string>): Quote | undefined {
  const target = replyTargetOf(event);
  if (target === undefined) return undefined;
  const quoted = context.relations.get(target);
  if (!quoted)
    return { target, status: unavailable.has(target) || !target.startsWith("$") ? "unavailable" : "loading" };
  if (context.relations.isIgnored(quoted)) return { target, status: "unavailable" };
  return { target, status: "ready", event: showEvent(quoted, context) };
}

function threadSummary(root: RoomEvent, context: ItemContext): ThreadSummary | undefined {
  const stats = context.relations.threadAt(root, context.hasWholeThread(root.event_id));
  if (!stats?.count) return undefined;
  const unread = unreadIn(context.room).get(root.event_id) ?? NO_COUNTS;
  return compact({ ...stats, latest: stats.latest && showEvent(stats.latest, context), ...unread });
}
