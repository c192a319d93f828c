import type { Env, StateInline, Token } from "markdown-it";

/** Gives the name for a typed user ID, or nothing to leave the ID as text. */
export type NameOf = (userId: string) => string | undefined;

/** A part of a block's text that the plain body has other words for. */
export interface Replacement {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** What the rules find out about a message, besides its tokens. */
export interface Notes extends Env {
  readonly nameOf: NameOf | undefined;
  readonly userIds: Set<string>;
  mentionsRoom: boolean;
  /** By the list of a block's inline tokens. */
  readonly replacements: Map<Token[], Replacement[]>;
}

export function notesOf(state: StateInline): Notes {
  return state.env as Notes;
}

/** Has the plain body say `text` for what lies between `start` and the parser's position. */
export function replaceInBody(state: StateInline, start: number, text: string): void {
  const { replacements } = notesOf(state);
  const list = replacements.get(state.tokens) ?? [];
  // Those within this one were noted first.
  while ((list.at(-1)?.start ?? -1) >= start) list.pop();
  list.push({ start, end: state.pos, text });
  replacements.set(state.tokens, list);
}
