import MarkdownIt from "markdown-it";

export type Node = string | Element;

export interface Element {
  readonly tag: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: Node[];
}

const TOKEN = /<!--.*?(?:-->|$)|<(\/?)([a-z][\w-]*)((?:"[^"]*"|'[^']*'|[^<>"'])*)>|[^<]+|</gis;
const ATTRIBUTE = /([\w-]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+)))?/g;
const VOID = ["br", "hr", "img"];
const ENDED_BY_NEXT = ["li", "p"];
const MAX_DEPTH = 100;

let decodeEntity: ((entity: string) => string) | undefined;

/** Reads the well-formed HTML that clients send, without a DOM. The result is only ever turned into text. */
export function parseHtml(html: string): Element {
  const root: Element = { tag: "", attributes: new Map(), children: [] };
  const open = [root];
  for (const [token, slash, name, rest = ""] of html.matchAll(TOKEN)) {
    const { children } = open.at(-1) ?? root;
    const tag = name?.toLowerCase();
    if (tag === undefined) {
      if (!token.startsWith("<!--")) children.push(decode(token));
    } else if (slash) {
      const index = open.findLastIndex((element) => element.tag === tag);
      if (index > 0) open.length = index;
    } else {
      if (ENDED_BY_NEXT.includes(tag) && open.at(-1)?.tag === tag) open.pop();
      const element = { tag, attributes: attributesIn(rest), children: [] };
      open.at(-1)?.children.push(element);
      if (!VOID.includes(tag) && open.length <= MAX_DEPTH) open.push(element);
    }
  }
  return root;
}

export function textIn(node: Node): string {
  return typeof node === "string" ? node : node.tag === "br" ? "\n" : node.children.map(textIn).join("");
}

function attributesIn(source: string): Map<string, string> {
  return new Map(
    Array.from(source.matchAll(ATTRIBUTE), ([, name = "", ...values]) => [name.toLowerCase(), decode(values.join(""))]),
  );
}

function decode(text: string): string {
  return text.replace(/&#?\w+;/g, (decodeEntity ??= new MarkdownIt().utils.unescapeAll));
}
