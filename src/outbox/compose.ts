import type { Content } from "../protocol/events.js";
import { keyOf } from "../protocol/identifiers.js";
import { at, compact, stringAt, stringsAt } from "../protocol/json.js";
import { relationOf, shownContent, threadOf } from "../protocol/relations.js";
import { putEntry } from "../stores/echoes.js";
import { readRelations } from "../stores/timeline/surroundings.js";
import { checkSize, copyContent, isRecallable, type RoomQueue } from "./queue.js";

export interface Mentions {
  readonly userIds?: readonly string[];
  readonly room?: boolean;
}

export interface TextOptions {
  /** The same text as Matrix HTML. */
  readonly html?: string;
  readonly mentions?: Mentions;
}

export interface MessageOptions extends TextOptions {
  /** The key or ID of the event to quote. Its sender is mentioned. */
  readonly replyTo?: string;
  /** The key or ID of the thread's root. A reply to an event in a thread goes there by itself. */
  readonly thread?: string;
}

const ATTACHMENTS = ["m.image", "m.file", "m.audio", "m.video"];

export function textContent(text: unknown, { html }: TextOptions): Content {
  if (typeof text !== "string") throw new TypeError(`The text must be a string, but it is ${typeof text}.`);
  return html === undefined ? { body: text } : { body: text, format: "org.matrix.custom.html", formatted_body: html };
}

/** Always present, even if empty: that stops old servers from searching the text for names. */
function mentionsContent({ userIds = [], room }: Mentions, me: string): Content {
  const others = [...new Set(userIds)].filter((userId) => userId !== me);
  return compact({ user_ids: others.length > 0 ? others : undefined, room: room || undefined });
}

/** Gives a message its relation and mentions. */
export async function addressMessage(queue: RoomQueue, content: Content, options: MessageOptions): Promise<Content> {
  const replyTo = options.replyTo === undefined ? undefined : await queue.resolve(options.replyTo);
  const quoted = replyTo === undefined ? undefined : await queue.event(replyTo);
  const thread = options.thread === undefined ? quoted && threadOf(quoted) : await queue.resolve(options.thread);
  const userIds = [...(options.mentions?.userIds ?? []), ...(quoted ? [quoted.sender] : [])];

  let relation: Content | undefined = replyTo === undefined ? undefined : { "m.in_reply_to": { event_id: replyTo } };
  if (thread !== undefined) {
    relation ??= { is_falling_back: true, "m.in_reply_to": { event_id: await latestInThread(queue, thread) } };
    relation = { rel_type: "m.thread", event_id: thread, ...relation };
  }
  return compact({
    ...content,
    "m.mentions": mentionsContent({ ...options.mentions, userIds }, queue.me),
    "m.relates_to": relation,
  });
}

async function latestInThread({ writer, roomId }: RoomQueue, rootId: string): Promise<string> {
  const { relations } = await readRelations(writer, roomId, [rootId]);
  const root = relations.get(rootId);
  return (root && relations.threadAt(root, false)?.latest?.event_id) ?? rootId;
}

export async function queueEdit(
  queue: RoomQueue,
  target: string,
  text: Content,
  options: TextOptions,
): Promise<string> {
  const given = await queue.event(await queue.resolve(target));
  const relation = given && relationOf(given);
  const id = relation?.type === "m.replace" ? relation.target : await queue.resolve(target);
  const { relations } = await readRelations(queue.writer, queue.roomId, [id]);
  const original = relations.get(id);
  if (original && (original.sender !== queue.me || original.state_key !== undefined)) {
    throw new Error(`${target} cannot be edited: only your own messages can.`);
  }

  const current = original ? shownContent(original, relations.editsOf(original).at(-1)) : {};
  const msgtype = stringAt(current, "msgtype") ?? "m.text";
  const before = {
    userIds: stringsAt(current, "m.mentions", "user_ids"),
    room: at(current, "m.mentions", "room") === true,
  };
  const after = options.mentions ?? before;
  const filename = current.filename ?? current.body;
  // The text of an attachment is its caption.
  const kept = ATTACHMENTS.includes(msgtype) && { ...current, filename, format: undefined, formatted_body: undefined };
  const body = kept ? text.body || filename : text.body;
  const replacement = copyContent({
    ...kept,
    msgtype,
    ...text,
    body,
    "m.mentions": mentionsContent(after, queue.me),
    "m.relates_to": undefined,
  });

  const entry = await queue.entry(id);
  if (entry?.upload) {
    // An edit would have to name a file that has no address yet.
    const content = copyContent({ ...replacement, "m.relates_to": entry.content["m.relates_to"] });
    checkSize(entry.type, content);
    putEntry(queue.writer, { ...entry, content });
    return entry.key;
  }
  // Only those who are newly mentioned are notified again.
  const added = {
    userIds: after.userIds?.filter((userId) => !before.userIds.includes(userId)),
    room: after.room && !before.room,
  };
  return queue.add(original?.type ?? "m.room.message", {
    msgtype: kept ? "m.text" : msgtype,
    body: `* ${String(body)}`,
    "m.mentions": mentionsContent(added, queue.me),
    "m.new_content": replacement,
    "m.relates_to": { rel_type: "m.replace", event_id: id },
  });
}

/** The keys of our own reactions of one kind to an event. */
export async function ownReactions(queue: RoomQueue, id: string, key: string): Promise<string[]> {
  const { relations } = await readRelations(queue.writer, queue.roomId, [id]);
  const target = relations.get(id);
  return (target && relations.reactionsTo(target).get(key)?.get(queue.me)?.map(keyOf)) ?? [];
}

/** Reacting twice in the same way is reacting once. */
export async function queueReaction(queue: RoomQueue, target: string, key: unknown): Promise<string> {
  if (typeof key !== "string" || key === "")
    throw new TypeError("A reaction's key must be a string that is not empty.");
  const id = await queue.resolve(target);
  const [existing] = await ownReactions(queue, id, key);
  return existing ?? queue.add("m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: id, key } });
}

/** An event that the server cannot have is simply taken back. */
export async function queueRedaction(queue: RoomQueue, target: string, reason?: string): Promise<string> {
  const entry = await queue.entry(target);
  if (!entry || !isRecallable(entry))
    return queue.add("m.room.redaction", compact({ redacts: await queue.resolve(target), reason }));
  await queue.remove(entry);
  return entry.key;
}
