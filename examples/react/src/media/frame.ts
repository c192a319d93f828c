import type { Content, MediaOptions } from "matrix-stores";
import type { CSSProperties } from "react";
import { sizeAt } from "../content.js";

const [MOST_WIDTH, MOST_HEIGHT] = [360, 240];

export const THUMBNAIL: MediaOptions = { thumbnail: { width: 800, height: 600 } };

/** The space for an image or a video. It is taken before that arrives, so the timeline does not move when it does. */
export function frameFor(content: Content): CSSProperties {
  const width = sizeAt(content, "info", "w") ?? MOST_WIDTH;
  const height = sizeAt(content, "info", "h") ?? MOST_HEIGHT;
  const scale = Math.min(1, MOST_WIDTH / width, MOST_HEIGHT / height);
  return { width: width * scale, aspectRatio: width / height, maxHeight: MOST_HEIGHT };
}
