import type { MarkdownIt as Parser, StateInline } from "markdown-it";
import { CJK, isWithinWord, touchesCjk } from "./boundaries.js";
import { replaceInBody } from "./notes.js";

/** Everything up to the next place where a rule might apply. */
const TEXT = /(?:(?!(?<![a-z\d])(?:https?|ftp):\/\/)[^\n!*<@[\\\]_`|~¯])+/iy;
const BARE_URL = /(?:https?|ftp):\/\/(?:(?!\|\||\]\()[^\s<>`\\])+/iy;
/** An address whose host runs straight into the next words. */
const HOST_BEFORE_CJK = new RegExp(String.raw`\w+://[\w.-]+\.[a-z]{2,}(?=${CJK})`, "iuy");
const SHRUG = "¯\\_(ツ)_/¯";
const BACKSLASHES = /\\+/y;
/** A character that is markup where it stands, after the backslashes before it. */
const MARKUP = /[*_~|`[\]<@]|(?<=^\\)[#>+-]|(?<=^\d+\\)[.)]/my;
/** A mark in an ID or a path, as in `@_irc_ada` and `src/*.ts`, or in a face such as `^_^`. */
const OPENS_NOTHING = /(?<=[/@#])_|(?<=\/)\*+[./]|(?<=([-^.;<>=]))_+\1/y;
/** The end of `__init__.py`. */
const CLOSES_NOTHING = /_+\.[a-z]/y;

/** What a sticky pattern matches at a position, within the part that is being parsed. */
export function matchAt(pattern: RegExp, { src, pos, posMax }: StateInline, at = pos): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(src)?.[0].slice(0, posMax - at);
}

/** A mark, between the characters on either side of it. */
export function around({ src, posMax }: StateInline, start: number, length: number): [string, string, string] {
  const end = start + length;
  return [src.slice(Math.max(0, start - 2), start), src.slice(start, end), src.slice(end, Math.min(end + 2, posMax))];
}

/** Changes the inline rules, so that sums, paths, addresses and entities stay as they were typed. */
export function chatInlines(parser: Parser): void {
  const { inline } = parser;
  parser.disable("entity");
  inline.ruler.at("text", (state, silent) => takeText(state, silent, matchAt(TEXT, state)));
  inline.ruler.at("linkify", bareUrl);
  inline.ruler.at("escape", escape);
  inline.ruler.push(
    "shrug",
    (state, silent) => state.src.startsWith(SHRUG, state.pos) && takeText(state, silent, SHRUG),
  );
  inline.State = class extends inline.State {
    override scanDelims(start: number, canSplitWord: boolean): ReturnType<StateInline["scanDelims"]> {
      const run = super.scanDelims(start, canSplitWord);
      const [before, mark, after] = around(this, start, run.length);
      // CommonMark wants a space outside a mark that has punctuation inside.
      if (touchesCjk(before, mark, after))
        return { ...run, can_open: /^\S/.test(after), can_close: /\S$/.test(before) };
      // It would also set the 3 of 2*3*4 in italics.
      const isText = isWithinWord(before, mark, after) || matchAt(OPENS_NOTHING, this, start);
      return {
        ...run,
        can_open: run.can_open && !isText,
        can_close: run.can_close && !matchAt(CLOSES_NOTHING, this, start),
      };
    }
  };
}

function takeText(state: StateInline, silent: boolean, text: string | undefined): boolean {
  if (!text) return false;
  if (!silent) state.pending += text;
  state.pos += text.length;
  return true;
}

/** Unlike in CommonMark, a backslash escapes only markup, and other backslashes only on the way to markup. */
function escape(state: StateInline, silent: boolean): boolean {
  const run = matchAt(BACKSLASHES, state);
  if (!run) return false;
  const end = state.pos + run.length;
  const markup = matchAt(MARKUP, state, end);
  if (markup === undefined) return takeText(state, silent, run);
  const escaped = run.length % 2 === 1 ? markup : "";
  const text = run.slice(0, run.length >> 1) + escaped;
  state.pos = end + escaped.length;
  if (silent) return true;
  state.push("escaped", "", 0).content = text;
  replaceInBody(state, end - run.length, text);
  return true;
}

/** Takes an address whole, so that its underscores and asterisks format nothing. */
function bareUrl(state: StateInline, silent: boolean): boolean {
  const candidate = state.linkLevel === 0 && matchAt(BARE_URL, state);
  const found = candidate && state.md.linkify.matchAtStart(matchAt(HOST_BEFORE_CJK, state) ?? candidate)?.raw;
  if (!found) return false;
  const isInUnderscores = state.delimiters.some(({ marker, open }) => open && marker === "_".charCodeAt(0));
  const url = found.replace(isInUnderscores ? /[*~_]+$/ : /[*~]+$/, "");
  if (!silent) {
    const link = state.push("url_open", "a", 1);
    link.attrSet("href", state.md.normalizeLink(url));
    state.push("text", "", 0).content = url;
    state.push("url_close", "a", -1);
  }
  state.pos += url.length;
  return true;
}
