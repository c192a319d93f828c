import MarkdownIt, { type MarkdownIt as Parser, type Token } from "markdown-it";
import { compact } from "../protocol/json.js";
import { chatBlocks } from "./blocks.js";
import { plainBody } from "./body.js";
import { chatInlines } from "./inline.js";
import { linksAndPills } from "./links.js";
import type { Notes } from "./notes.js";
import { renderHtml } from "./render.js";
import { spoilerFallback, spoilers } from "./spoilers.js";

export interface MarkdownOptions {
  /** Default: `m.text`. */
  readonly msgtype?: "m.text" | "m.emote" | "m.notice";
  /** Hides the whole message. A string is the reason. */
  readonly spoiler?: boolean | string;
  /** Turns a typed user ID into a pill with this name. An ID that gets no name stays text, and mentions nobody. */
  readonly nameOf?: (userId: string) => string | undefined;
}

// An interface would not pass for `Content`.
/** The content of an `m.room.message`. It has HTML only if something is formatted. */
export type TextContent = {
  readonly msgtype: "m.text" | "m.emote" | "m.notice";
  readonly body: string;
  readonly format?: "org.matrix.custom.html";
  readonly formatted_body?: string;
  readonly "m.mentions": { readonly user_ids?: readonly string[]; readonly room?: true };
};

const MSGTYPES = ["m.text", "m.emote", "m.notice"];
/** The tokens of a message that needs no HTML. Every client finds addresses by itself. */
const PLAIN = /^(?:(?:paragraph|url)_(?:open|close)|inline|text|escaped|(?:soft|hard)break)$/;

let parser: Parser | undefined;

/** Turns what a user typed into a message: CommonMark with strikethrough, tables, spoilers and pills. */
export function markdown(text: string, options: MarkdownOptions = {}): TextContent {
  const { msgtype = "m.text", spoiler = false, nameOf } = options;
  if (typeof text !== "string") throw new TypeError(`The text must be a string, but it is ${typeof text}.`);
  if (!MSGTYPES.includes(msgtype)) throw new TypeError(`msgtype must be one of ${MSGTYPES.join(", ")}.`);
  if (nameOf !== undefined && typeof nameOf !== "function") throw new TypeError("nameOf must be a function.");

  const source = text.replace(/\r\n?/g, "\n").replaceAll("\0", "\ufffd");
  const reason = spoiler === false ? undefined : typeof spoiler === "string" ? spoiler.trim() : "";
  const { blocks, notes, isFormatted } = parse(source, nameOf, reason);
  const mentions = compact({
    user_ids: notes.userIds.size > 0 ? [...notes.userIds] : undefined,
    room: notes.mentionsRoom || undefined,
  });
  if (!isFormatted) return { msgtype, body: withoutEscapes(source, blocks, notes) ?? text, "m.mentions": mentions };
  return {
    msgtype,
    body: reason === undefined ? plainBody(source, blocks, notes) : spoilerFallback(reason),
    format: "org.matrix.custom.html",
    formatted_body: renderHtml(blocks),
    "m.mentions": mentions,
  };
}

function parse(
  source: string,
  nameOf: Notes["nameOf"],
  spoilerReason?: string,
): { blocks: Token[]; notes: Notes; isFormatted: boolean } {
  parser ??= new MarkdownIt().use(chatBlocks).use(chatInlines).use(linksAndPills).use(spoilers);
  const notes: Notes = { nameOf, userIds: new Set(), mentionsRoom: false, replacements: new Map() };
  // A <span> may hold no blocks.
  const blocks = spoilerReason === undefined ? parser.parse(source, notes) : parser.parseInline(source, notes);
  if (spoilerReason !== undefined) {
    const opening = new MarkdownIt.Token("spoiler_open", "span", 1);
    opening.attrSet("data-mx-spoiler", spoilerReason);
    blocks[0]?.children?.unshift(opening);
    blocks[0]?.children?.push(new MarkdownIt.Token("spoiler_close", "span", -1));
  }
  const isFormatted = blocks.some((block) => [block, ...(block.children ?? [])].some(({ type }) => !PLAIN.test(type)));
  return { blocks, notes, isFormatted };
}

/** Plain text without its backslashes, if they keep it plain. Otherwise they are part of it, as in `C:\logs\*.txt`. */
function withoutEscapes(source: string, blocks: readonly Token[], notes: Notes): string | undefined {
  if (!blocks.some(({ children }) => children?.some(({ type }) => type === "escaped"))) return undefined;
  const unescaped = plainBody(source, blocks, notes);
  const bare = parse(unescaped, notes.nameOf);
  return bare.isFormatted || bare.notes.mentionsRoom !== notes.mentionsRoom ? unescaped : undefined;
}
