import { sendAttachment, type Room, type TextOptions } from "matrix-stores";
import { fieldAt } from "../content.js";
import type { Intent } from "../room/conversation-context.js";
import type { Person } from "../room/use-people.js";

export interface Draft {
  text: string;
  /** Those who were picked from the suggestions. They count only while their name is still in the text. */
  mentioned: readonly Person[];
}

export const EMPTY: Draft = { text: "", mentioned: [] };

export function mentionOf({ name }: Person): string {
  return name.startsWith("@") ? name : `@${name}`;
}

/** Hands the draft to the outbox. With a file, the text is its caption. */
export function sendDraft(
  room: Room,
  draft: Draft,
  to: { thread?: string; intent?: Intent; file?: File },
): Promise<string> {
  const { thread, intent, file } = to;
  const text = draft.text.trim();
  const people = draft.mentioned.filter((person) => text.includes(mentionOf(person)));
  const userIds = people.map(({ userId }) => userId);
  const options: TextOptions = {
    html: people.length > 0 ? withLinks(text, people) : undefined,
    mentions: { userIds, room: /(^|\s)@room\b/.test(text) },
  };
  if (intent?.kind === "edit") {
    const before = fieldAt(intent.item.content, "m.mentions", "user_ids");
    const kept = Array.isArray(before) ? before.map(String) : [];
    return room.edit(intent.item.key, text, {
      ...options,
      mentions: { ...options.mentions, userIds: [...kept, ...userIds] },
    });
  }
  const addressed = { ...options, thread, replyTo: intent?.item.key };
  return file ? sendAttachment(room, file, { ...addressed, caption: text }) : room.sendText(text, addressed);
}

/** Built as nodes, so that whatever was typed stays text. */
function withLinks(text: string, people: readonly Person[]): string {
  const byMention = new Map(people.map((person) => [mentionOf(person), person.userId]));
  const longestFirst = [...byMention.keys()].sort((a, b) => b.length - a.length);
  const mentions = longestFirst.map((mention) => mention.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  const holder = document.createElement("div");
  for (const part of text.split(new RegExp(`(\n|${mentions.join("|")})`))) {
    const userId = byMention.get(part);
    const href = userId && `https://matrix.to/#/${encodeURIComponent(userId)}`;
    if (href) holder.append(Object.assign(document.createElement("a"), { href, textContent: part }));
    else holder.append(part === "\n" ? document.createElement("br") : part);
  }
  return holder.innerHTML;
}
