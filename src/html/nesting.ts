const MAX_DEPTH = 100;

/** Replaces each element past the spec's limit with its text. */
export function flattenDeepElements(parent: Element, depth = 0): void {
  for (let child = parent.firstElementChild, next; child; child = next) {
    next = child.nextElementSibling;
    // Rows that lost their <tfoot> are given a <tbody> when the result is parsed.
    const level = depth + (child.localName === "tr" && parent.localName === "table" ? 2 : 1);
    if (level > MAX_DEPTH) child.replaceWith(child.textContent);
    else flattenDeepElements(child, level);
  }
}

/** Some room above the limit, as the source only hints at the depth of the tree. */
const MAX_OPEN_TAGS = 128;
/** A parser reopens unclosed formatting in every new block, so any tag may cost a copy of all that is open. */
const MAX_REOPENED = 15_000;
const FORMATTING = /^(?:[abisu]|big|code|em|font|nobr|small|strike|strong|tt)$/;

/** A comment, a tag or a stray "<". Each may end with the input, so matching stays linear. */
const TOKEN =
  /<!--(?:-?>|.*?(?:--!?>|$))|<(?:[!?]|\/(?![a-z]))[^>]*>?|<(\/?)([a-z][^\t\n\f\r />]*)(?:=\s*"[^"]*"|=\s*'[^']*'|[^>])*>?|</gis;
const NEEDS_NO_END_TAG = /^(?:br|hr|img|p|li|t[dhr]|thead|tbody)$/;
const HIDES_CONTENT = /^(?:mx-reply|script|style)$/;

/**
 * Drops the tags that would stall the parser itself: 60 KB can describe millions of elements, or overflow jsdom's
 * stack. This only bounds work. Safety rests on DOMPurify, which sees the result.
 */
export function dropExcessTags(html: string): string {
  const open: string[] = [];
  let dropped = 0;
  let reopened = 0;

  return html.replace(TOKEN, (token, slash: string | undefined, rawName: string | undefined) => {
    // Escaped, so that it cannot form a tag with what follows a dropped one.
    if (rawName === undefined) return token === "<" ? "&lt;" : "";
    const name = rawName.toLowerCase();
    const nests = !NEEDS_NO_END_TAG.test(name) || open.includes("svg") || open.includes("math");
    const hides = HIDES_CONTENT.test(name);

    if (slash && open.at(-1) === name && (dropped === 0 || hides)) {
      open.pop();
      return token;
    }
    const excess = dropped > 0 || open.length >= MAX_OPEN_TAGS || reopened > MAX_REOPENED;
    if (excess && (slash || !hides || open.includes(name))) {
      if (nests) dropped = Math.max(0, dropped + (slash ? -1 : 1));
      return "";
    }
    reopened += open.filter((tag) => FORMATTING.test(tag)).length;
    if (nests && !slash) open.push(name);
    return token;
  });
}
