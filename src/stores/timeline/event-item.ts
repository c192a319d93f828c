import { NO_COUNTS, unreadIn } from "../../log/unread.js";
import { ENCRYPTED, sealedContent, type RoomEvent, type SenderTrust } from "../../protocol/events.js";
import { isKey, keyOf } from "../../protocol/identifiers.js";
import { at, compact, stringsAt } from "../../protocol/json.js";
import { mayNotify } from "../../protocol/push-rules.js";
import { isRedacted, replyTargetOf, shownContent, threadOf } from "../../protocol/relations.js";
import type { EventItem, Quote, ShownEvent, ThreadSummary } from "./item.js";
import { stateChangeOf } from "./state-change.js";
import type { Surroundings } from "./surroundings.js";

export function nameIn({ profiles, naming }: Surroundings, userId: string): string {
  return naming.member(profiles.get(userId) ?? { userId, ambiguous: false });
}

function showEvent(event: RoomEvent, around: Surroundings): ShownEvent {
  const edit = around.relations.editsOf(event).at(-1);
  return compact({
    key: around.relations.entryOf(event)?.key ?? keyOf(event),
    eventId: isKey(event.event_id) ? undefined : event.event_id,
    type: event.type,
    sender: event.sender,
    senderName: nameIn(around, event.sender),
    senderAvatarUrl: around.profiles.get(event.sender)?.avatarUrl,
    timestamp: event.origin_server_ts,
    content: shownContent(event, edit),
    edited: edit !== undefined,
    redacted: isRedacted(event),
    encrypted: event.type === ENCRYPTED || event.encryption !== undefined,
    trust: trustOf(event, edit),
    sharedBy: edit?.encryption?.sharedBy ?? event.encryption?.sharedBy,
    unreadable:
      event.type === ENCRYPTED && sealedContent(event) ? (event.encryption?.unreadable ?? "pending") : undefined,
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
  around: Surroundings,
  readBy: readonly string[],
  unavailable: ReadonlySet<string>,
): EventItem {
  const { relations, me } = around;
  const shown = showEvent(event, around);
  const entry = relations.entryOf(event);
  const mentions = shown.content["m.mentions"];
  const callsRoom = at(mentions, "room") === true && mayNotify(around.power, event.sender, "room");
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
    mentionsMe: event.sender !== me && (stringsAt(mentions, "user_ids").includes(me) || callsRoom),
    readBy,
    replyTo: quoteIn(event, around, unavailable),
    threadRoot: threadOf(event),
    thread: threadSummary(event, around),
    stateKey: event.state_key,
    change: stateChangeOf(event, (userId) => nameIn(around, userId)),
  });
}

function quoteIn(event: RoomEvent, around: Surroundings, unavailable: ReadonlySet<string>): Quote | undefined {
  const target = replyTargetOf(event);
  if (target === undefined) return undefined;
  const quoted = around.relations.get(target);
  if (!quoted)
    return { target, status: unavailable.has(target) || !target.startsWith("$") ? "unavailable" : "loading" };
  if (around.relations.isIgnored(quoted)) return { target, status: "unavailable" };
  return { target, status: "ready", event: showEvent(quoted, around) };
}

function threadSummary(root: RoomEvent, around: Surroundings): ThreadSummary | undefined {
  const facts = around.relations.threadAt(root, around.hasWholeThread(root.event_id));
  if (!facts?.count) return undefined;
  const unread = unreadIn(around.room).get(root.event_id) ?? NO_COUNTS;
  return compact({ ...facts, latest: facts.latest && showEvent(facts.latest, around), ...unread });
}
