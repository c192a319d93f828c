/** A run of text or a tag. Entities are left as they are, in attributes too. */
export type HtmlToken =
  string | { readonly tag: string; readonly isClosing: boolean; readonly attributes: ReadonlyMap<string, string> };

/** A comment, or a tag with its attributes. One that is never closed takes the rest, which keeps the search linear. */
const MARKUP = /<!--[^]*?(?:-->|$)|<(\/?)([a-z][\w-]*)((?:"[^"]*"?|'[^']*'?|[^"'>])*)>?/gi;
const ATTRIBUTE = /([^\s=/]+)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|(\S*)))?/g;

/** Reads a message's HTML without a DOM, so also in a worker and in Node. It is for finding text, and makes nothing safe. */
export function* htmlTokens(html: string): Iterable<HtmlToken> {
  let position = 0;
  for (const match of html.matchAll(MARKUP)) {
    const [markup, slash, name, rest = ""] = match;
    if (match.index > position) yield html.slice(position, match.index);
    position = match.index + markup.length;
    if (name) yield { tag: name.toLowerCase(), isClosing: slash === "/", attributes: attributesIn(slash ? "" : rest) };
  }
  if (position < html.length) yield html.slice(position);
}

/** The first of two with one name counts, as in a browser. */
function attributesIn(text: string): Map<string, string> {
  const pairs = Array.from(text.matchAll(ATTRIBUTE), ([, name = "", double, single, bare]): [string, string] => [
    name.toLowerCase(),
    double ?? single ?? bare ?? "",
  ]);
  return new Map(pairs.reverse());
}
