import type { Token } from "markdown-it";
import type { Notes } from "./notes.js";

/** The text as it was typed, but with the plain words for its pills, spoilers and escapes. */
export function plainBody(source: string, blocks: readonly Token[], { replacements }: Notes): string {
  const lineStarts = [0, ...Array.from(source.matchAll(/\n/g), ({ index }) => index + 1)];
  let body = "";
  let copied = 0;
  let cursor = 0;
  for (const { map, children, content } of blocks) {
    if (map) cursor = lineStarts[map[0]] ?? cursor;
    if (!children) continue;
    // The parser gives positions in a block's text, which is the source without the marks of quotes, lists and tables.
    const positions = content.split("").map((character) => {
      if (/\S/.test(character)) cursor = source.indexOf(character, cursor) + 1;
      return cursor - 1;
    });
    for (const { start, end, text } of replacements.get(children) ?? []) {
      body += source.slice(copied, positions[start]) + text;
      copied = (positions[end - 1] ?? cursor) + 1;
    }
  }
  return body + source.slice(copied);
}
