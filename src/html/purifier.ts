import createPurifier, { type DOMPurify, type WindowLike } from "dompurify";
import { allowedValue, ATTRIBUTES, TAGS } from "./allowed.js";

const purifiers = new WeakMap<WindowLike, DOMPurify>();

/** The allowed part of `html`, in a document that runs and loads nothing. Null when a <frameset> took the body's place. */
export function purify(html: string, window: WindowLike | undefined): HTMLElement | null {
  return purifierFor(window).sanitize(html, {
    ALLOWED_TAGS: TAGS,
    ALLOWED_ATTR: ATTRIBUTES,
    ALLOW_ARIA_ATTR: false,
    ALLOW_DATA_ATTR: false,
    ALLOWED_URI_REGEXP: /^(?:https?|ftp|mailto|magnet|mxc):/i,
    // DOMPurify would hold every other value to that pattern too.
    ADD_URI_SAFE_ATTR: ATTRIBUTES.filter((name) => name !== "href" && name !== "src"),
    ADD_FORBID_CONTENTS: ["mx-reply"],
    RETURN_DOM: true,
  }) as HTMLElement | null;
}

/** An instance of our own: hooks on the default one would change the app's other uses of it, and theirs ours. */
function purifierFor(window: WindowLike | undefined): DOMPurify {
  const known = window && purifiers.get(window);
  if (known) return known;

  const purifier = window && createPurifier(window);
  // An unsupported instance hands its input back untouched.
  if (!window || !purifier?.isSupported) {
    throw new Error(
      "sanitizeHtml() needs a DOM to parse HTML, and found none. On a server, pass { window: new JSDOM().window }.",
    );
  }
  purifier.addHook("uponSanitizeAttribute", ({ localName }, attribute) => {
    const { attrName, attrValue } = attribute;
    const value = allowedValue(localName, attrName, attrValue);
    attribute.keepAttr = value !== undefined;
    // DOMPurify drops values that look like markup. A spoiler must stay hidden even if its reason goes.
    const losesReason = attrName === "data-mx-spoiler" && !purifier.isValidAttribute(localName, attrName, attrValue);
    attribute.attrValue = losesReason ? "" : (value ?? "");
  });
  purifiers.set(window, purifier);
  return purifier;
}
