import { formatLink, type MatrixLink } from "../protocol/links.js";

/** Markup, with the backslashes before it. Those at the end count too, since markup may follow. */
const INLINE = /(?<!\\)(\\*)([*_~|`[\]<@]|$)/g;
const BLOCK_START = /^([ \t]*\d*)((?<!\d)[#>+-]|(?<=\d)[.)])/gm;

/** Markdown that reads as `text` in the middle of a line. */
export function escapeInline(text: string): string {
  return text.replace(
    INLINE,
    (_, backslashes: string, markup: string) => backslashes.repeat(2) + (markup && `\\${markup}`),
  );
}

/** Keeps each line from starting a heading, a quote or a list. */
export function escapeBlockStarts(text: string): string {
  return text.replace(BLOCK_START, "$1\\$2");
}

/** An address that cannot end a link early. */
export function escapeUrl(url: string): string {
  return url.replace(/[()<>\\ ]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * The Markdown for a pill that names a user or a room, whatever characters `name` has. The default name is the ID.
 * A room ID needs `via`, so give `{ id, via }` for one.
 */
export function pill(target: string | Pick<MatrixLink, "id" | "via">, name?: string): string {
  const link = typeof target === "string" ? { id: target } : { id: target?.id, via: target?.via };
  const url = escapeUrl(formatLink(link));
  if (name !== undefined && typeof name !== "string") throw new TypeError("A pill's name must be a string.");
  return `[${escapeInline(name?.replace(/\s+/g, " ").trim() || link.id)}](${url})`;
}
