import type { Token } from "markdown-it";
import { allowedValue } from "../html/allowed.js";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\u00a0": "&nbsp;" };
const entityOf = (character: string): string => ENTITIES[character] ?? character;

/** The HTML of a message, with only the attributes that the spec allows and no tag that is not needed. */
export function renderHtml(blocks: readonly Token[]): string {
  const isOneParagraph = blocks.length === 3 && blocks[0]?.type === "paragraph_open";
  return (isOneParagraph ? blocks.slice(1, 2) : blocks).map(renderBlock).join("");
}

function renderBlock(token: Token): string {
  if (token.type === "inline") return renderInline(token.children ?? []);
  if (token.tag !== "code") return token.hidden ? "" : tagOf(token);
  const language = token.info.trim();
  return `<pre><code${language && attribute("code", "class", `language-${language}`)}>${escapeText(token.content)}</code></pre>`;
}

function renderInline(tokens: readonly Token[]): string {
  const depths = new Map<string, number>();
  let html = "";
  for (const token of tokens) {
    const { tag, nesting, content } = token;
    if (nesting !== 0) {
      // A tag within its like adds nothing, and leaving it out bounds the depth.
      const before = depths.get(tag) ?? 0;
      depths.set(tag, before + nesting);
      if (Math.min(before, before + nesting) === 0) html += tagOf(token);
    } else if (tag === "code") html += `<code>${escapeText(content)}</code>`;
    else html += tag ? tagOf(token) : escapeText(content);
  }
  return html;
}

function tagOf({ tag: given, nesting, attrs, content }: Token): string {
  // More clients know <del>.
  const tag = given === "s" ? "del" : given;
  if (nesting < 0) return `</${tag}>`;
  const attributes = attrs?.map(([name, value]) => attribute(tag, name, name === "alt" ? content : String(value)));
  return `<${tag}${attributes?.join("") ?? ""}>`;
}

function attribute(tag: string, name: string, value: string): string {
  // Sanitizers drop a value that looks like markup.
  const allowed = allowedValue(tag, name, value.trim().replaceAll("<", "‹").replaceAll(">", "›"));
  return allowed === undefined ? "" : ` ${name}="${allowed.replace(/[&"\u00a0]/g, entityOf)}"`;
}

function escapeText(text: string): string {
  return text.replace(/[&<>\u00a0]/g, entityOf);
}
