import type { WindowLike } from "dompurify";
import { dropExcessTags, flattenDeepElements } from "./nesting.js";
import { purify } from "./purifier.js";

export interface SanitizeOptions {
  /** The DOM to parse with where there is no global one, such as jsdom's. */
  readonly window?: WindowLike;
  /** Also writes the sender's colours into a `style` attribute, so that they show. */
  readonly inlineColors?: boolean;
  /** Gives the `src` for a valid `mxc://` URI, or nothing to drop the image. What it returns is trusted. */
  readonly imageUrl?: (mxc: string) => string | undefined;
}

/** Reduces a `formatted_body` to the HTML that the Matrix spec allows in a message. Throws where there is no DOM. */
export function sanitizeHtml(html: string, options: SanitizeOptions = {}): string {
  // Event content is remote data, whatever a cast says of it.
  const source = typeof html === "string" ? dropExcessTags(html) : "";
  const body = purify(source, options.window ?? globalThis.window);
  if (!body) return "";

  flattenDeepElements(body);
  for (const link of body.querySelectorAll("a")) link.setAttribute("rel", "noopener");
  for (const image of body.querySelectorAll("img")) resolveImage(image, options);
  if (options.inlineColors) body.querySelectorAll("span").forEach(inlineColors);
  return body.innerHTML;
}

function resolveImage(image: Element, { imageUrl = (mxc) => mxc }: SanitizeOptions): void {
  const mxc = image.getAttribute("src");
  const url = mxc && imageUrl(mxc);
  if (url) image.setAttribute("src", url);
  else image.remove();
}

function inlineColors(span: HTMLElement): void {
  const { mxColor, mxBgColor } = span.dataset;
  const style = [mxColor && `color:${mxColor}`, mxBgColor && `background-color:${mxBgColor}`].filter(Boolean).join(";");
  if (style) span.setAttribute("style", style);
}
