import type { MarkdownIt as Parser, StateInline } from "markdown-it";
import { isWithinWord } from "./boundaries.js";
import { around, matchAt } from "./inline.js";
import { replaceInBody } from "./notes.js";

/** Not the operator of `a || b || c`. */
const OPENING = /\|\|(?=[^\s|])/y;
const CLOSING = /(?<=\S)\|\|/y;
const AFTER_REASON = /(?<=\S)\|(?=[^\s|])/y;

/** The end of the text in which no closing bars were found, so that it is not searched for each opening pair. */
const searchedTo = new WeakMap<StateInline, number>();

/** Adds `||text||` and `||reason|text||`. */
export function spoilers(parser: Parser): void {
  parser.inline.ruler.push("spoiler", spoiler);
}

/** The spec links to an upload of the text. That would take it out of an encrypted room, so there is no link. */
export function spoilerFallback(reason: string): string {
  return reason ? `[Spoiler for ${reason}]` : "[Spoiler]";
}

function spoiler(state: StateInline, silent: boolean): boolean {
  const { pos: start, posMax } = state;
  if (silent || !matchAt(OPENING, state) || searchedTo.get(state) === posMax) return false;
  if (isWithinWord(...around(state, start, 2))) return false;
  let bar: number | undefined;
  for (state.pos += 2; state.pos < posMax && matchAt(CLOSING, state) !== "||"; state.md.inline.skipToken(state))
    if (matchAt(AFTER_REASON, state)) bar ??= state.pos;
  const end = state.pos;
  if (end >= posMax) {
    searchedTo.set(state, posMax);
    state.pos = start;
    return false;
  }

  const reason = bar === undefined ? "" : state.src.slice(start + 2, bar).replace(/\\([*_~|`[\]<@\\])/g, "$1");
  state.push("spoiler_open", "span", 1).attrSet("data-mx-spoiler", reason);
  state.pos = bar === undefined ? start + 2 : bar + 1;
  state.posMax = end;
  state.md.inline.tokenize(state);
  state.push("spoiler_close", "span", -1);
  state.pos = end + 2;
  state.posMax = posMax;
  replaceInBody(state, start, spoilerFallback(reason));
  return true;
}
