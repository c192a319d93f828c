import type { Content } from "../protocol/events.js";
import { at, isObject, stringAt } from "../protocol/json.js";
import { escapeBlockStarts, escapeInline } from "./escape.js";
import { writeBlocks, type Style } from "./from-html.js";
import { parseHtml } from "./html-tree.js";
import { markdown, type MarkdownOptions } from "./markdown.js";

/** What is text without backslashes: an address, and an underscore within a word. */
const INERT = /((?:https?|ftp):\/\/[^\s<>`\\|]+|(?<=[\p{L}\p{N}])_+(?=[\p{L}\p{N}]))/u;
const INERT_OR_ROOM = new RegExp(INERT.source.replace("(", "(@room\\b|"), "u");

/**
 * The text with which to edit a message or a caption. `body` alone will not do, since it lacks the pills and spoilers.
 * Pass the `nameOf` that `markdown` gets, and pills become user IDs.
 */
export function toMarkdown(content: Content, { nameOf }: Pick<MarkdownOptions, "nameOf"> = {}): string {
  if (!isObject(content)) throw new TypeError("Expected the content of a message.");
  const body = stringAt(content, "body") ?? "";
  const isAttachment = /^m\.(?:image|file|audio|video)$/.test(stringAt(content, "msgtype") ?? "");
  if (isAttachment && body === (stringAt(content, "filename") ?? body)) return "";
  const html = content.format === "org.matrix.custom.html" ? stringAt(content, "formatted_body") : undefined;
  const mentionsRoom = at(content, "m.mentions", "room") === true;

  const isFaithful = (text: string): boolean => {
    const again = markdown(text, { nameOf });
    const readsTheSame = again.formatted_body === html && (html !== undefined || again.body === body);
    return readsTheSame && !!again["m.mentions"].room === mentionsRoom;
  };
  if (isFaithful(body)) return body;
  const escape: Style["text"] = (text, startsLine) => {
    const parts = text.split(mentionsRoom ? INERT_OR_ROOM : INERT);
    const escaped = parts.map((part, index) => (index % 2 === 0 ? escapeInline(part) : part)).join("");
    return startsLine ? escapeBlockStarts(escaped) : escaped;
  };
  if (html === undefined) return escape(body, true);
  const tree = parseHtml(html);
  const unescaped = writeBlocks(tree, { text: (text) => text, nameOf });
  return isFaithful(unescaped) ? unescaped : writeBlocks(tree, { text: escape, nameOf });
}
