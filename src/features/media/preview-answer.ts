import { mxcAt } from "../../protocol/identifiers.js";
import { at, compact, stringAt } from "../../protocol/json.js";

/** What a page says of itself. It is plain text, and as untrusted as a message. At least one field is there. */
export interface LinkPreview {
  readonly title?: string;
  readonly description?: string;
  readonly siteName?: string;
  /** `url` is an `mxc://` URI, for `mediaUrl$`. */
  readonly image?: { readonly url: string; readonly width?: number; readonly height?: number; readonly alt?: string };
}

const LONGEST_TEXT = 500;

/** Reads OpenGraph data. `undefined` if it has nothing to show. */
export function previewIn(answer: unknown): LinkPreview | undefined {
  const text = (key: string): string | undefined =>
    stringAt(answer, key)
      ?.trim()
      .slice(0, LONGEST_TEXT)
      .replace(/[\ud800-\udbff]$/, "") || undefined;
  // Servers pass on a page's own numbers as strings.
  const pixels = (key: string): number | undefined => {
    const given = at(answer, key);
    const value = typeof given === "string" || typeof given === "number" ? Number(given) : NaN;
    return Number.isSafeInteger(value) && value > 0 ? value : undefined;
  };
  const url = mxcAt(answer, "og:image");
  // For a link to a video or a sound, Synapse names that file as the image.
  const isImage = url !== undefined && !/^(video|audio)\//.test(text("og:image:type") ?? "");
  const preview = compact({
    title: text("og:title"),
    description: text("og:description"),
    image: isImage
      ? compact({ url, width: pixels("og:image:width"), height: pixels("og:image:height"), alt: text("og:image:alt") })
      : undefined,
  });
  return Object.keys(preview).length > 0 ? compact({ ...preview, siteName: text("og:site_name") }) : undefined;
}
