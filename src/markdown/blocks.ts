import MarkdownIt, { type MarkdownIt as Parser, type StateBlock } from "markdown-it";

type Condition = (state: StateBlock, line: number, endLine: number) => boolean;

/** The parser drops whatever lies more than 100 levels deep, and the spec allows no deeper tags. */
const MAX_LEVEL = 40;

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
  // All but the first word after a fence would be dropped.
  const isFence = startsWith(/^(?:`+|~+)\s*[\w+#.-]*\s*$/);
  restrict(parser, "fence", all, (state, line, end) => line + 1 < end && isFence(state, line, end));
  restrict(parser, "hr", all, ({ src }) => /[^\s*_-]/.test(src));
  restrict(parser, "table", ["paragraph"], hasNoExcessCells);
}

/** `interrupts` lists the blocks that this one can end. */
function restrict(parser: Parser, name: string, interrupts: string[], condition: Condition): void {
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
      (silent || rule(state, line, end, false)),
    { alt: interrupts },
  );
}

function lineAt({ src, bMarks, tShift, eMarks }: StateBlock, line: number): string {
  return src.slice((bMarks[line] ?? 0) + (tShift[line] ?? 0), eMarks[line]);
}

function startsWith(pattern: RegExp): Condition {
  return (state, line) => pattern.test(lineAt(state, line));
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
