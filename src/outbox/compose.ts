import { putEntry, readOutbox } from "../log/echoes.js";
import { ENCRYPTED, type Content, type RoomEvent } from "../protocol/events.js";
import { keyOf } from "../protocol/identifiers.js";
import { at, compact, isEqual, stringAt, stringsAt } from "../protocol/json.js";
import { isRedacted, MAX_RELATION_DEPTH, relationOf, shownContent } from "../protocol/relations.js";
import { readRelations } from "../stores/timeline/item-context.js";
import { checkSize, copyContent, isSafeToRemove, type RoomQueue } from "./queue.js";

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
  /** The key or ID of the thread's root, or of any event in it. A reply to an event in a thread goes there by itself. */
  readonly thread?: string;
}

export const TEXTS = ["m.text", "m.emote", "m.notice"];
export const ATTACHMENTS = ["m.image", "m.file", "m.audio", "m.video"];

export function textContent(text: unknown, { html }: TextOptions): Content {
  if (typeof text !== "string") throw new TypeError(`The text must be a string, but it is ${typeof text}.`);
  return html === undefined ? { body: text } : { body: text, format: "org.matrix.custom.html", formatted_body: html };
}

/** The content of `m.mentions`. It is sent even if empty, which stops servers from searching the text for names. */
function mentionsContent({ userIds = [], room }: Mentions, me: string): Content {
  const others = [...new Set(userIds)].filter((userId) => userId !== me);
  return compact({ user_ids: others.length > 0 ? others : undefined, room: room || undefined });
}

/** Gives a message its relation and mentions. */
export async function addressMessage(queue: RoomQueue, content: Content, options: MessageOptions): Promise<Content> {
  const replyTo = options.replyTo === undefined ? undefined : await queue.resolve(options.replyTo);
  const quoted = replyTo === undefined ? undefined : await queue.event(replyTo);
  const start = options.thread === undefined ? replyTo : await queue.resolve(options.thread);
  const origin = start === undefined ? undefined : await originOf(queue, start);
  const thread = options.thread !== undefined || origin?.isThread ? origin?.id : undefined;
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

/** Follows an event's relations to the event that has none. Servers allow no other to be a thread's root. */
async function originOf(queue: RoomQueue, id: string): Promise<{ id: string; isThread: boolean }> {
  for (let hops = 0; hops < MAX_RELATION_DEPTH; hops++) {
    const event = await queue.event(id);
    const relation = event && relationOf(event);
    if (!relation) break;
    id = relation.target;
    if (relation.type === "m.thread") return { id, isThread: true };
  }
  return { id, isThread: false };
}

/** Resolves a target to an event ID. If the target is an edit, the result is the message that it edits. */
export async function resolveOriginal(queue: RoomQueue, target: string): Promise<string> {
  const id = await queue.resolve(target);
  const given = await queue.event(id);
  const relation = given && relationOf(given);
  return relation?.type === "m.replace" ? relation.target : id;
}

/** An edit replaces the whole content, so it is refused for any kind of message whose other fields we might lose. */
function whyNotEditable(original: RoomEvent, current: Content, me: string): string | undefined {
  if (original.sender !== me || original.state_key !== undefined) return "only your own messages can";
  if (isRedacted(original)) return "it has been deleted";
  if (original.type === ENCRYPTED) return "it has not been decrypted";
  const kind = original.type === "m.room.message" ? (stringAt(current, "msgtype") ?? "m.text") : original.type;
  const isEditable = original.type === "m.room.message" && [...TEXTS, ...ATTACHMENTS].includes(kind);
  return isEditable ? undefined : `it is an ${kind}, and only texts and the captions of attachments can`;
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
  const id = await resolveOriginal(queue, target);
  const { relations } = await readRelations(queue.writer, queue.roomId, [id]);
  const original = relations.get(id);
  const current = original ? shownContent(original, relations.editsOf(original).at(-1)) : {};
  const refusal = original && whyNotEditable(original, current, queue.me);
  if (refusal) throw new Error(`${target} cannot be edited: ${refusal}.`);

  const msgtype = stringAt(current, "msgtype") ?? "m.text";
  const before = {
    userIds: stringsAt(current, "m.mentions", "user_ids"),
    room: at(current, "m.mentions", "room") === true,
  };
  const after = options.mentions ?? before;
  const filename = current.filename ?? current.body;
  // The text of an attachment is its caption.
  const attachment = ATTACHMENTS.includes(msgtype) && {
    ...current,
    filename,
    format: undefined,
    formatted_body: undefined,
  };
  const body = attachment ? text.body || filename : text.body;
  const replacement = copyContent({
    ...attachment,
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
  return addOrRetry(queue, "m.room.message", {
    msgtype: attachment ? "m.text" : replacement.msgtype,
    body: `* ${String(body)}`,
    "m.mentions": mentionsContent(added, queue.me),
    "m.new_content": replacement,
    "m.relates_to": { rel_type: "m.replace", event_id: id },
  });
}

/** The keys of our own reactions of one kind to an event. */
export async function ownReactions(queue: RoomQueue, target: string, key: string): Promise<string[]> {
  const id = await resolveOriginal(queue, target);
  const { relations } = await readRelations(queue.writer, queue.roomId, [id]);
  const event = relations.get(id);
  return (event && relations.reactionsTo(event).get(key)?.get(queue.me)?.map(keyOf)) ?? [];
}

/** Queues a reaction, or gives the key of the same one if the user has already made it. */
export async function queueReaction(queue: RoomQueue, target: string, key: unknown): Promise<string> {
  if (typeof key !== "string" || key === "")
    throw new TypeError("A reaction's key must be a string that is not empty.");
  const id = await resolveOriginal(queue, target);
  const [existing] = await ownReactions(queue, id, key);
  return (
    existing ?? addOrRetry(queue, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: id, key } })
  );
}

/** Queues a redaction. An event that the server cannot have yet is removed from the outbox instead. */
export async function queueRedaction(queue: RoomQueue, target: string, reason?: string): Promise<string> {
  const entry = await queue.entry(target);
  if (!entry || !isSafeToRemove(entry))
    return addOrRetry(queue, "m.room.redaction", compact({ redacts: await queue.resolve(target), reason }));
  await queue.remove(entry);
  return entry.key;
}

/**
 * Queues an edit, reaction, vote or redaction. A failed one no longer shows, so users repeat it. The repeat replaces the
 * failed entry, or it would wait behind that for ever.
 */
export async function addOrRetry(queue: RoomQueue, type: string, content: Content): Promise<string> {
  const targetOf = (of: Content): unknown => of.redacts ?? of["m.relates_to"];
  const same = (await readOutbox(queue.writer, queue.roomId)).filter(
    (entry) => entry.type === type && isEqual(targetOf(entry.content), targetOf(content)),
  );
  const refused = same.find(({ state }) => state === "failed");
  // An event is deleted once, however often that is asked for.
  if (!refused) return (type === "m.room.redaction" && same[0]?.key) || queue.add(type, content);
  // Retried in its old place, it would lose to a later one.
  if (refused !== same.at(-1) || !isEqual(refused.content, content)) {
    await queue.remove(refused);
    return queue.add(type, content);
  }
  putEntry(queue.writer, compact({ ...refused, state: "queued", error: undefined }));
  return refused.key;
}
