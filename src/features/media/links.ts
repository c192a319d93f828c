import type { Content } from "../../protocol/events.js";
import { htmlTokens } from "../../protocol/html-tokens.js";
import { stringAt } from "../../protocol/json.js";

/** Servers refuse a request whose query is much longer. */
const LONGEST_URL = 2048;
const TEXTS = ["m.text", "m.notice", "m.emote"];

/** It ends at a quotation mark, a mark of writing direction, or the middle of Markdown's `[text](link)`. */
const LINK =
  /https?:\/\/(?:(?!\]\()[^\s<>"`“”«»，。、！？；：（）「」『』【】\u200e\u200f\u202a-\u202e\u2066-\u2069])+/gi;
const CODE = /```[^]*?(?:```|$)|`[^`\n]*`/g;
const HIDING_TAGS = ["code", "pre", "mx-reply", "script", "style"];
const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " }));

/**
 * The links in a message or a caption that are worth a preview, in order and each once. It leaves out `matrix.to`, and
 * what is in code, a spoiler or a reply's fallback. It never throws.
 */
export function linksToPreview(content: Content): string[] {
  const [body = "", filename = body] = [stringAt(content, "body"), stringAt(content, "filename")];
  if (!TEXTS.includes(stringAt(content, "msgtype") ?? "") && body === filename) return [];
  const html = stringAt(content, "format") === "org.matrix.custom.html" && stringAt(content, "formatted_body");
  const isReply = stringAt(content, "m.relates_to", "m.in_reply_to", "event_id") !== undefined;
  const text = isReply ? body.replace(/^(> .*\n)+/, "") : body;

  const byPage = new Map<string, string>();
  for (const link of html ? linksInHtml(html) : linksInText(text.replace(CODE, " "))) {
    const page = pageOf(link);
    if (page !== undefined && !byPage.has(page)) byPage.set(page, new URL(link).href);
  }
  return [...byPage.values()];
}

/** What to ask a server about: the link without its fragment, which can hold a key. `undefined` for no web page. */
export function pageOf(link: string): string | undefined {
  let url: URL;
  try {
    url = new URL(link);
  } catch {
    return undefined;
  }
  url.hash = "";
  const isPage = /^https?:$/.test(url.protocol) && !/^matrix\.to\.?$/.test(url.hostname);
  return isPage && !url.username && !url.password && url.href.length <= LONGEST_URL ? url.href : undefined;
}

function linksInText(text: string): string[] {
  return Array.from(text.matchAll(LINK), ([link]) => {
    let surplus = link.split(/[)\]]/).length - link.split(/[([]/).length;
    let end = link.length;
    // Punctuation at the end belongs to the sentence, and so does a bracket that the link did not open.
    while (/[.,:;!?'’*…]/.test(link.charAt(end - 1)) || (/[)\]]/.test(link.charAt(end - 1)) && surplus-- > 0)) end--;
    return link.slice(0, end);
  });
}

function* linksInHtml(html: string): Iterable<string> {
  let hiding: { readonly tag: string; depth: number } | undefined;
  let isInAnchor = false;
  for (const token of htmlTokens(html)) {
    if (typeof token === "string") {
      if (!hiding && !isInAnchor) yield* linksInText(decodeEntities(token));
      continue;
    }
    const { tag, isClosing, attributes } = token;
    if (hiding) {
      if (tag === hiding.tag && (hiding.depth += isClosing ? -1 : 1) === 0) hiding = undefined;
    } else if (!isClosing && (HIDING_TAGS.includes(tag) || attributes.has("data-mx-spoiler")))
      hiding = { tag, depth: 1 };
    else if (tag === "a") {
      isInAnchor = attributes.has("href");
      if (isInAnchor) yield decodeEntities(attributes.get("href") ?? "");
    }
  }
}

function decodeEntities(text: string): string {
  return text.replace(/&(?:#(\d{1,6}|x[\da-f]{1,5})|(\w{2,4}));/gi, (entity, code?: string, name?: string) =>
    code ? String.fromCodePoint(Number(`0${code}`)) : (ENTITIES.get(name ?? "") ?? entity),
  );
}
