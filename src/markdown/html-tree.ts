import MarkdownIt from "markdown-it";
import { htmlTokens } from "../protocol/html-tokens.js";

export type Node = string | Element;

export interface Element {
  readonly tag: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: Node[];
}

const VOID = ["br", "hr", "img"];
const ENDED_BY_NEXT = ["li", "p"];
const MAX_DEPTH = 100;

let decodeEntity: ((entity: string) => string) | undefined;

/** Reads the well-formed HTML that clients send. The result is only ever turned into text. */
export function parseHtml(html: string): Element {
  const root: Element = { tag: "", attributes: new Map(), children: [] };
  const open = [root];
  for (const token of htmlTokens(html)) {
    if (typeof token === "string") {
      open.at(-1)?.children.push(decode(token));
      continue;
    }
    const { tag } = token;
    if (token.isClosing) {
      const index = open.findLastIndex((element) => element.tag === tag);
      if (index > 0) open.length = index;
    } else {
      if (ENDED_BY_NEXT.includes(tag) && open.at(-1)?.tag === tag) open.pop();
      const attributes = new Map(Array.from(token.attributes, ([name, value]) => [name, decode(value)]));
      const element = { tag, attributes, children: [] };
      open.at(-1)?.children.push(element);
      if (!VOID.includes(tag) && open.length <= MAX_DEPTH) open.push(element);
    }
  }
  return root;
}

export function textIn(node: Node): string {
  return typeof node === "string" ? node : node.tag === "br" ? "\n" : node.children.map(textIn).join("");
}

function decode(text: string): string {
  return text.replace(/&#?\w+;/g, (decodeEntity ??= new MarkdownIt().utils.unescapeAll));
}
