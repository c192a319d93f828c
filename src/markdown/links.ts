import MarkdownIt, { type MarkdownIt as Parser, type StateInline, type Token } from "markdown-it";
import { allowedValue } from "../html/allowed.js";
import { isUserId } from "../protocol/identifier-grammar.js";
import { formatLink, parseLink } from "../protocol/links.js";
import { LETTER } from "./boundaries.js";
import { matchAt } from "./inline.js";
import { notesOf, replaceInBody } from "./notes.js";

type Rule = (state: StateInline, silent: boolean) => boolean;

const ROOM_MENTION = new RegExp(`(?<!${LETTER}|/)@room(?!(?:_*|[:.-])${LETTER})`, "uy");
const USER_ID = new RegExp(
  String.raw`(?<!${LETTER}|/)@[^\s:@]+:(?:\[[\da-fA-F:.]+\]|[\da-zA-Z.-]*[\da-zA-Z])(?::\d+)?`,
  "uy",
);

/** Holds links and images to the spec's schemes, and notes whom the pills mention. */
export function linksAndPills(parser: Parser): void {
  const { ruler } = parser.inline;
  const encode = parser.normalizeLink.bind(parser);
  parser.normalizeLink = (url) => asWebLink(encode(url));
  parser.normalizeLinkText = (url) => url;
  for (const name of ["link", "autolink"]) ruler.at(name, notingPills(builtIn(name, "a", "href")));
  ruler.at("image", mentioningNobody(builtIn("image", "img", "src")));
  ruler.push("mention", typedMention);
}

/** The spec's list of schemes lacks `matrix:`, so other clients would drop such a link. */
function asWebLink(url: string): string {
  const link = allowedValue("a", "href", url) === undefined ? parseLink(url) : undefined;
  // An event cannot be named beside an alias.
  return link && !(link.eventId && link.id.startsWith("#")) ? formatLink(link) : url;
}

/** One of the library's rules, which leaves as text whatever has an address that the tag may not have. */
function builtIn(name: string, tag: string, attribute: string): Rule {
  const { ruler } = new MarkdownIt().inline;
  ruler.enableOnly(name);
  const [rule] = ruler.getRules("");
  if (!rule) throw new Error(`markdown-it has no ${name} rule.`);
  const isAllowed = (url: string): boolean => allowedValue(tag, attribute, url) !== undefined;
  return (state, silent) => {
    const { md, pos } = state;
    // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
    const outer = md.validateLink;
    let isValid = false;
    md.validateLink = (url) => (isValid = isAllowed(url));
    // Tried silently first, since the library takes "[text]()" for a link without asking.
    const matches = rule(state, true) && isValid;
    if (!matches || !silent) state.pos = pos;
    if (matches && !silent) rule(state, false);
    md.validateLink = outer;
    return matches;
  };
}

/** An image's description is parsed like any text, but it is not shown. */
function mentioningNobody(rule: Rule): Rule {
  return (state, silent) => {
    const notes = notesOf(state);
    state.env = { ...notes, userIds: new Set() };
    const matches = rule(state, silent);
    state.env = notes;
    return matches;
  };
}

function notingPills(rule: Rule): Rule {
  return (state, silent) => {
    const { pos: start, tokens, linkLevel } = state;
    const first = tokens.length + (state.pending ? 1 : 0);
    if (!rule(state, silent)) return false;
    if (silent || linkLevel > 0) return true;
    const href = String(tokens[first]?.attrGet("href"));
    const link = parseLink(href);
    const id = link && !link.eventId ? link.id : undefined;
    const label = tokens.slice(first + 1, -1);
    if (label.every(({ type, content }) => type === "text" && !content.trim())) {
      // The link would be invisible. It is given a text before its closing tag.
      state.push("text", "", 0).content = id ?? href;
      tokens.push(...tokens.splice(-2, 1));
    }
    if (id === undefined) return true;
    if (isUserId(id)) notesOf(state).userIds.add(id);
    // A spoiler in the label has its own replacement, which must stay.
    if (!label.some(({ type }) => type === "spoiler_open")) replaceInBody(state, start, textOf(tokens.slice(first)));
    return true;
  };
}

function textOf(tokens: readonly Token[]): string {
  return tokens.map(({ tag, content }) => (tag === "br" ? " " : content)).join("");
}

/** `@room`, or a user ID that the app has a name for. */
function typedMention(state: StateInline, silent: boolean): boolean {
  const { pos: start } = state;
  if (silent || state.linkLevel > 0 || state.src[start] !== "@") return false;
  const notes = notesOf(state);
  const id = matchAt(USER_ID, state);
  const name = isUserId(id) ? notes.nameOf?.(id) : undefined;
  if (id === undefined || typeof name !== "string") {
    notes.mentionsRoom ||= matchAt(ROOM_MENTION, state) === "@room";
    return false;
  }
  const label = name.replace(/\s+/g, " ").trim() || id;
  state.push("link_open", "a", 1).attrSet("href", formatLink({ id }));
  state.push("text", "", 0).content = label;
  state.push("link_close", "a", -1);
  state.pos += id.length;
  notes.userIds.add(id);
  replaceInBody(state, start, label);
  return true;
}
