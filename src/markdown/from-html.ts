import { isUserId } from "../protocol/identifier-grammar.js";
import { parseLink } from "../protocol/links.js";
import { isWithinWord, touchesCjk } from "./boundaries.js";
import { escapeUrl } from "./escape.js";
import { textIn, type Element, type Node } from "./html-tree.js";
import type { NameOf } from "./notes.js";

export interface Style {
  /** Writes a run of text. */
  readonly text: (text: string, startsLine: boolean) => string;
  readonly nameOf: NameOf | undefined;
}

const BLOCK = /^(?:p|div|h[1-6]|blockquote|pre|hr|[uo]l|table|details|summary)$/;
const MARKS = new Map(Object.entries({ strong: "**", b: "**", em: "*", i: "*", del: "~~", s: "~~" }));

const isElement = (node: Node): node is Element => typeof node !== "string";

/** The Markdown for an element's content. What Markdown cannot say, such as a colour, leaves its text. */
export function writeBlocks({ children }: Element, style: Style, separator = "\n\n"): string {
  const blocks: string[] = [];
  let run: Node[] = [];
  const endRun = (): void => void blocks.push(writeInline(run, style, true).trim());
  for (const node of children) {
    if (!isElement(node) || !BLOCK.test(node.tag)) run.push(node);
    else {
      endRun();
      run = [];
      blocks.push(writeBlock(node, style));
    }
  }
  endRun();
  return blocks.filter(Boolean).join(separator);
}

function writeBlock(element: Element, style: Style): string {
  const { tag, children } = element;
  if (tag === "hr") return "---";
  if (tag === "ul" || tag === "ol") return writeList(element, style);
  if (tag === "table") return writeTable(element, style);
  if (tag === "pre") {
    const code = textIn(element).replace(/\n$/, "");
    const language = /language-([\w+#.-]+)/.exec(children.find(isElement)?.attributes.get("class") ?? "")?.[1] ?? "";
    const fence = backticksAround(code).padEnd(3, "`");
    return `${fence}${language}\n${code}\n${fence}`;
  }
  const inner = writeBlocks(element, style);
  if (tag === "blockquote") return inner.replace(/^/gm, "> ");
  return tag.startsWith("h") ? `${"#".repeat(Number(tag[1]))} ${inner}` : inner;
}

function writeList({ tag, attributes, children }: Element, style: Style): string {
  const start = Number(/^\d+$/.exec(attributes.get("start") ?? "")?.[0] ?? 1);
  const items = children.filter(isElement);
  const isLoose = items.some((item) => item.children.some((node) => isElement(node) && node.tag === "p"));
  const separator = isLoose ? "\n\n" : "\n";
  return items
    .map((item, index) => {
      const marker = tag === "ol" ? `${start + index}. ` : "- ";
      return marker + writeBlocks(item, style, separator).replaceAll("\n", `\n${" ".repeat(marker.length)}`);
    })
    .join(separator);
}

function writeTable(table: Element, style: Style): string {
  const rowsIn = (element: Element): Element[] =>
    /^(?:tr|caption)$/.test(element.tag) ? [element] : element.children.filter(isElement).flatMap(rowsIn);
  const write = (cell: Element): string => writeInline(cell.children, style).replaceAll("\n", " ").trim();
  const all = rowsIn(table);
  const captions = all.filter(({ tag }) => tag === "caption").map(write);
  const [head = [], ...rest] = all
    .filter(({ tag }) => tag === "tr")
    .map((row) => row.children.filter(isElement).map(write));
  const rows = [head, head.map(() => "---"), ...rest].map((cells) => `| ${cells.join(" | ")} |`);
  return [...captions, ...rows].join("\n");
}

function writeInline(nodes: readonly Node[], style: Style, startsLine = false): string {
  let written = "";
  for (const [index, node] of nodes.entries()) {
    if (isElement(node)) {
      const [before, next] = [written.slice(-2), nodes[index + 1]];
      const after = typeof next === "string" ? next : "";
      const text = typedId(node, before, next, style) ?? writeElement(node, style, before, after);
      // A block within inline markup keeps only its own line.
      written += (written && (BLOCK.test(node.tag) || node.tag === "li") ? "\n" : "") + text;
    } else {
      const isAtStart = written === "" ? startsLine : written.endsWith("\n");
      // A line break in HTML's source is only a space.
      const text = node.replace(/(?<![ \t])[ \t]*\n[ \t\n]*/g, " ");
      written += style.text(isAtStart ? text.trimStart() : text, isAtStart);
    }
  }
  return written;
}

/** A pill as its bare user ID, if `markdown` would make the same pill of that. */
function typedId(element: Element, before: string, next: Node | undefined, { nameOf }: Style): string | undefined {
  const id = parseLink(element.attributes.get("href") ?? "")?.id;
  const standsAlone = !/[\p{L}\p{N}/]$/u.test(before) && !/^[.:-]*[\da-z]/i.test(textIn(next ?? ""));
  const [label, ...more] = element.children;
  return isUserId(id) && standsAlone && more.length === 0 && label && nameOf?.(id) === label ? id : undefined;
}

function writeElement(element: Element, style: Style, before: string, after: string): string {
  const { tag, attributes, children } = element;
  const [href, reason] = [attributes.get("href"), attributes.get("data-mx-spoiler")?.replace(/\s+/g, " ").trim()];
  if (tag === "br") return "\n";
  if (tag === "mx-reply") return "";
  if (tag === "img")
    return `![${attributes.get("alt")?.replace(/[[\]]/g, "") ?? ""}](${escapeUrl(attributes.get("src") ?? "")})`;
  if (tag === "code") {
    const code = textIn(element);
    const [ticks, space] = [backticksAround(code), /^[` ]|[` ]$/.test(code) ? " " : ""];
    return ticks + space + code + space + ticks;
  }
  if (href !== undefined && href === textIn(element) && /^(?:https?|ftp):/.test(href)) return href;
  const inner = writeInline(children, style);
  if (href !== undefined) return `[${inner}](${escapeUrl(href)})`;
  if (reason !== undefined) {
    const spoiler = wrap(inner, `||${reason && `${style.text(reason, false)}|`}`, "||");
    // Within a word the bars would be text, and the spoiler would be given away.
    return spoiler.startsWith("||") && isWithinWord(before, "||", spoiler.slice(2)) ? ` ${spoiler}` : spoiler;
  }
  const mark = MARKS.get(tag);
  return mark && canMark(before, mark, inner, after) ? wrap(inner, mark, mark) : inner;
}

/** Whether marks around `text` would be read as marks. */
function canMark(before: string, mark: string, text: string, after: string): boolean {
  const opens = /^\s/.test(text) || !isWithinWord(before, mark, text);
  const closes = !/\p{P}$/u.test(text.slice(-2)) || !/^[\p{L}\p{N}]/u.test(after) || touchesCjk(text, mark, after);
  return opens && closes;
}

/** Marks count only next to the text and within a paragraph, so outer spaces and blank lines stay outside. */
function wrap(text: string, opening: string, closing: string): string {
  return text
    .split(/(\n\s*\n)/)
    .map((part) => {
      const core = part.trim();
      return core ? part.replace(core, () => opening + core + closing) : part;
    })
    .join("");
}

function backticksAround(code: string): string {
  return "`".repeat((code.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0) + 1);
}
