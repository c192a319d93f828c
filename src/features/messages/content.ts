import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import {
  addressMessage,
  ATTACHMENTS,
  queueEdit,
  resolveOriginal,
  TEXTS,
  type Mentions,
  type MessageOptions,
  type TextOptions,
} from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { at, compact, stringAt, stringsAt } from "../../protocol/json.js";
import { parseLink } from "../../protocol/links.js";
import { replyTargetOf, shownContent } from "../../protocol/relations.js";
import { readRelations } from "../../stores/timeline/item-context.js";

/** Queues the content of an `m.room.message`, such as `markdown` gives, as a reply or in a thread if asked. */
export async function sendMessage(
  room: Room,
  content: Content,
  options: Pick<MessageOptions, "replyTo" | "thread"> = {},
): Promise<string> {
  const runtime = runtimeOf(room);
  const copy = copyMessage(content);
  const { replyTo, thread } = options;
  return inOrder(runtime, room.id, [thread, replyTo], async (queue) =>
    queue.add("m.room.message", await addressMessage(queue, copy, { replyTo, thread, mentions: mentionsIn(copy) })),
  );
}

/**
 * Replaces one of the user's texts, or an attachment's caption, with `content`. Only those whom it newly mentions are
 * notified. A reply goes on mentioning whom it answers.
 */
export async function editMessage(room: Room, target: string, content: Content): Promise<string> {
  const runtime = runtimeOf(room);
  const copy = copyMessage(content);
  if (!TEXTS.includes(stringAt(copy, "msgtype") ?? ""))
    throw new TypeError(`The msgtype of an edit must be one of ${TEXTS.join(", ")}.`);
  return inOrder(runtime, room.id, [target], async (queue) => {
    const id = await resolveOriginal(queue, target);
    const { relations } = await readRelations(queue.writer, room.id, [id]);
    const original = relations.get(id);
    const current = original ? shownContent(original, relations.editsOf(original).at(-1)) : {};
    const quoted = replyTargetOf({ content: current });
    const answered = quoted === undefined ? undefined : (await queue.event(quoted))?.sender;
    const mentions = mentionsIn(copy);
    const before = mentionsIn(current).userIds;
    // A pill that mentioned nobody, as in a forwarded message, is not one that the edit adds.
    const silent = linkedIn(current).filter((userId) => !before.includes(userId));
    const userIds = [
      ...mentions.userIds.filter((userId) => !silent.includes(userId)),
      ...before.filter((userId) => userId === answered),
    ];
    const { msgtype, ...caption } = copy;
    const isCaption = ATTACHMENTS.includes(stringAt(current, "msgtype") ?? "");
    return queueEdit(queue, target, isCaption ? caption : copy, { mentions: { ...mentions, userIds } });
  });
}

/** A text's content as options for `sendAttachment`. */
export function asCaption(content: Content): TextOptions & { readonly caption: string } {
  const copy = copyMessage(content);
  const html = copy.format === "org.matrix.custom.html" ? stringAt(copy, "formatted_body") : undefined;
  return compact({ caption: String(copy.body), html, mentions: mentionsIn(copy) });
}

function copyMessage(content: Content): Content {
  if (stringAt(content, "msgtype") === undefined || stringAt(content, "body") === undefined)
    throw new TypeError("Expected the content of a message, with a msgtype and a body, as markdown() gives.");
  return copyContent(content);
}

/** The IDs that a message has pills for. A link whose text is its own address is no pill. */
function linkedIn(content: Content): string[] {
  const links = (stringAt(content, "formatted_body") ?? "").matchAll(
    /<a\s[^<>]*?href=["']([^"'<>]*)["'][^<>]*>(?!\1<)/gi,
  );
  return Array.from(links).flatMap(([, href = ""]) => parseLink(href)?.id ?? []);
}

function mentionsIn(content: Content): Required<Mentions> {
  return { userIds: stringsAt(content, "m.mentions", "user_ids"), room: at(content, "m.mentions", "room") === true };
}
