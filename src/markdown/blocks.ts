import MarkdownIt, { type MarkdownIt as Parser, type StateBlock } from "markdown-it";

type Rule = (state: StateBlock, line: number, endLine: number, silent: boolean) => boolean;
type Condition = (state: StateBlock, line: number, endLine: number) => boolean;

/** The parser drops whatever lies more than 100 levels deep, and the spec allows no deeper tags. */
const MAX_LEVEL = 40;

const FENCE_WITH_LANGUAGE = /^(?:`+|~+)\s*(?:[\w+#.-]+\s*)?$/;

const CONTAINERS = ["paragraph", "blockquote"];

/** Narrows the block rules, so that text which only looks like the start of a block stays text. */
export function chatBlocks(parser: Parser): void {
  // A definition would vanish from the message, and a dash on a line of its own would make a heading of the one above.
  parser.disable(["reference", "lheading"]);
  const all = [...CONTAINERS, "list"];
  restrict(parser, "list", CONTAINERS, startsWith(/^\S+\s+\S/));
  restrict(parser, "heading", CONTAINERS, startsWith(/^#+\s+[^\s#]/));
  // Not ">_<", ">:(" or ">= 3".
  restrict(parser, "blockquote", all, startsWith(/^>+(?:\s+\S|[\p{L}\p{N}*`["“@|])/u));
  restrict(parser, "fence", all, isFence, withCodeBesideFences);
  restrict(parser, "hr", all, ({ src }) => /[^\s*_-]/.test(src));
  restrict(parser, "table", ["paragraph"], hasNoExcessCells);
}

/** `interrupts` lists the blocks that this one can end. */
function restrict(
  parser: Parser,
  name: string,
  interrupts: string[],
  condition: Condition,
  adapt = (rule: Rule): Rule => rule,
): void {
  const { ruler } = new MarkdownIt().block;
  ruler.enableOnly(name);
  const [rule] = ruler.getRules("");
  if (!rule) throw new Error(`markdown-it has no ${name} rule.`);
  parser.block.ruler.at(
    name,
    (state, line, end, silent) =>
      state.level < MAX_LEVEL &&
      rule(state, line, end, true) &&
      condition(state, line, end) &&
      (silent || adapt(rule)(state, line, end, false)),
    { alt: interrupts },
  );
}

function lineAt({ src, bMarks, tShift, eMarks }: StateBlock, line: number): string {
  return src.slice((bMarks[line] ?? 0) + (tShift[line] ?? 0), eMarks[line]);
}

function startsWith(pattern: RegExp): Condition {
  return (state, line) => pattern.test(lineAt(state, line));
}

/** The first line that ends with the backticks that `line` starts with, and has no others like them. */
function closingLine(state: StateBlock, line: number, endLine: number): number | undefined {
  const fence = /^`+/.exec(lineAt(state, line))?.[0];
  for (let next = line + 1; fence && next < endLine; next++) {
    const text = lineAt(state, next).trimEnd();
    // Another opening fence, or one that is indented and so is code.
    if (text.startsWith(fence) && (/[^`]/.test(text) || (state.sCount[next] ?? 0) - state.blkIndent >= 4)) break;
    if (text.endsWith(fence) && /^`+$/.test(text.slice(text.indexOf(fence)))) return next;
  }
  return undefined;
}

function isFence(state: StateBlock, line: number, endLine: number): boolean {
  if (FENCE_WITH_LANGUAGE.test(lineAt(state, line))) return line + 1 < endLine;
  return closingLine(state, line, endLine) !== undefined;
}

/** Code is often pasted between two fences, with no line of their own for them. */
function withCodeBesideFences(rule: Rule): Rule {
  return (state, line, endLine, silent) => {
    const last = closingLine(state, line, endLine);
    const matches = rule(state, line, last === undefined ? endLine : last + 1, silent);
    const token = state.tokens.at(-1);
    if (!matches || !token) return matches;
    const endsInFence = last !== undefined && state.line === last + 1 && /[^\s`]/.test(lineAt(state, last));
    if (endsInFence) token.content = token.content.trimEnd().replace(/(?<!`)`+$/, "\n");
    if (!FENCE_WITH_LANGUAGE.test(lineAt(state, line)))
      [token.info, token.content] = ["", `${token.info}\n${token.content}`];
    return true;
  };
}

/** A table drops the cells that its head has no column for. */
function hasNoExcessCells(state: StateBlock, head: number, endLine: number): boolean {
  const cellsIn = (line: number): number =>
    lineAt(state, line)
      .trim()
      .replace(/^\||(?<!\\)\|$/g, "")
      .split(/(?<!\\)\|/).length;
  const columns = cellsIn(head);
  for (let line = head + 2; line < endLine && !state.isEmpty(line); line++) if (cellsIn(line) > columns) return false;
  return true;
}
