import { ENCRYPTED, isEmpty, isRoomEvent, type Content, type RoomEvent, type StateEvent } from "./events.js";
import { at, compareText, numberAt, objectAt, stringAt } from "./json.js";
import { isPollStart, POLL_ENDS, POLL_RESPONSES, pollQuestion } from "./polls.js";

/** Where a redacted event remembers what it was related to, so that a redacted edit is not taken for a message. */
export const FORMER_RELATION = "matrix-stores.former_relation";

/** How far a chain of relations is followed, as the spec recommends. */
export const MAX_RELATION_DEPTH = 3;

export interface Relation {
  readonly type: string;
  readonly target: string;
}

export function relationOf(event: Pick<RoomEvent, "content" | "unsigned">): Relation | undefined {
  const relation = event.content["m.relates_to"] ?? event.unsigned?.[FORMER_RELATION];
  if (relation === undefined) return undefined;
  const type = stringAt(relation, "rel_type");
  const target = stringAt(relation, "event_id");
  return type === undefined || target === undefined ? undefined : { type, target };
}

export function threadOf(event: Pick<RoomEvent, "content" | "unsigned">): string | undefined {
  const relation = relationOf(event);
  return relation?.type === "m.thread" ? relation.target : undefined;
}

/** The event that this one quotes. A thread's fallback for old clients is not a quote. */
export function replyTargetOf({ content }: Pick<RoomEvent, "content">): string | undefined {
  const relation = content["m.relates_to"];
  if (at(relation, "rel_type") === "m.thread" && at(relation, "is_falling_back") === true) return undefined;
  return stringAt(relation, "m.in_reply_to", "event_id");
}

/** Edits, reactions and redactions change another event, and are never shown by themselves. */
export function isAggregated(event: RoomEvent): boolean {
  if (event.state_key !== undefined) return false;
  if (event.type === "m.reaction" || event.type === "m.room.redaction") return true;
  const type = relationOf(event)?.type;
  return type === "m.replace" || type === "m.annotation";
}

/** A vote or a poll's end. An encrypted event's relation is in clear, and a reference is a vote or the like. */
export function isVote(event: RoomEvent): boolean {
  if (event.type === ENCRYPTED) return relationOf(event)?.type === "m.reference";
  return POLL_RESPONSES.includes(event.type) || POLL_ENDS.includes(event.type);
}

export function isRedacted(event: RoomEvent | StateEvent): boolean {
  return (
    event.unsigned?.redacted_because !== undefined ||
    (["m.room.message", ENCRYPTED].includes(event.type) && isEmpty(event.content))
  );
}

export function bundledEdit(event: RoomEvent | StateEvent): RoomEvent | undefined {
  const edit = at(event.unsigned, "m.relations", "m.replace");
  return isRoomEvent(edit) ? edit : undefined;
}

export interface BundledThread {
  readonly count: number;
  readonly latest: RoomEvent;
  readonly participated: boolean;
}

export function bundledThread(event: RoomEvent | StateEvent): BundledThread | undefined {
  const thread = at(event.unsigned, "m.relations", "m.thread");
  const latest = at(thread, "latest_event");
  if (!isRoomEvent(latest)) return undefined;
  return {
    count: numberAt(thread, "count") ?? 1,
    latest,
    participated: at(thread, "current_user_participated") === true,
  };
}

/** An event, and all that are bundled in it. */
export function withBundled(event: RoomEvent): RoomEvent[] {
  if (!event.unsigned) return [event];
  const inner = [bundledEdit(event), bundledThread(event)?.latest];
  return [event, ...inner.flatMap((bundled) => (bundled ? withBundled(bundled) : []))];
}

function isValidEdit(original: RoomEvent, edit: RoomEvent): boolean {
  const relation = relationOf(edit);
  const replacement = objectAt(edit.content, "m.new_content");
  return (
    relation?.type === "m.replace" &&
    relation.target === original.event_id &&
    edit.sender === original.sender &&
    edit.type === original.type &&
    edit.type !== ENCRYPTED &&
    // Otherwise the server could put words into an encrypted message.
    (!original.encryption?.sealed || edit.encryption !== undefined) &&
    edit.state_key === undefined &&
    original.state_key === undefined &&
    relationOf(original)?.type !== "m.replace" &&
    replacement !== undefined &&
    (edit.type !== "m.room.message" || typeof replacement.body === "string") &&
    (!isPollStart(edit) || pollQuestion(replacement) !== undefined)
  );
}

/** The valid edits among `related` and the bundled one, each once, with the winner last. */
export function editsOf(original: RoomEvent, related: readonly RoomEvent[]): RoomEvent[] {
  if (isRedacted(original)) return [];
  const bundled = bundledEdit(original);
  const all =
    bundled && !related.some((event) => event.event_id === bundled.event_id) ? [...related, bundled] : related;
  return all.filter((edit) => isValidEdit(original, edit)).sort(byTimestampThenId);
}

/** Servers can stamp two events with the same time, so the event ID breaks ties. */
function byTimestampThenId(a: RoomEvent, b: RoomEvent): number {
  return a.origin_server_ts - b.origin_server_ts || compareText(a.event_id, b.event_id);
}

/** What to show of an event: the edit's content under the original's relation, without a reply fallback. */
export function shownContent(original: RoomEvent, edit: RoomEvent | undefined): Content {
  let content = original.content;
  const relation = content["m.relates_to"];
  if (edit) {
    const replaced = { ...objectAt(edit.content, "m.new_content"), "m.relates_to": relation };
    if (relation === undefined) delete replaced["m.relates_to"];
    content = replaced;
  }
  return stringAt(relation, "m.in_reply_to", "event_id") === undefined ? content : withoutReplyFallback(content);
}

function withoutReplyFallback(content: Content): Content {
  const stripped = { ...content };
  const { body, formatted_body: html } = content;
  // A fallback opens with the quoted sender. Without that test, a reply that starts with its own quotation loses it.
  if (typeof body === "string" && /^> (\* )?</.test(body)) {
    const lines = body.split("\n");
    const first = lines.findIndex((line) => !line.startsWith("> "));
    stripped.body = first < 0 ? "" : lines.slice(lines[first] === "" ? first + 1 : first).join("\n");
  }
  if (typeof html === "string" && html.startsWith("<mx-reply>")) {
    const end = html.lastIndexOf("</mx-reply>");
    if (end >= 0) stripped.formatted_body = html.slice(end + "</mx-reply>".length);
  }
  return stripped;
}
