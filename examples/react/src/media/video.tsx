import { Play } from "lucide-react";
import type { EventItem } from "matrix-stores";
import { useMediaUrl } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { filenameOf, sizeAt, textAt } from "../content.js";
import { FileCard } from "../message/file-card.js";
import { Blurhash } from "./blurhash.js";
import { clock } from "./clock.js";
import { frameFor, THUMBNAIL } from "./frame.js";

/** Only its thumbnail is downloaded until it is played. */
export function Video({ item }: { item: EventItem }): ReactNode {
  const [state, setState] = useState<"poster" | "playing" | "unplayable">("poster");
  const poster = useMediaUrl(hasPoster(item) ? item : undefined, THUMBNAIL);
  const { url, error } = useMediaUrl(state === "playing" ? item : undefined);
  const name = filenameOf(item.content);
  const duration = sizeAt(item.content, "info", "duration");
  const style = frameFor(item.content);

  if (error || state === "unplayable")
    return <FileCard item={item} problem={error?.message ?? "This browser cannot play the video."} />;
  if (url) {
    return (
      <video
        ref={takeFocus}
        className="picture video"
        style={style}
        src={url}
        poster={poster.url}
        aria-label={name}
        controls
        autoPlay
        playsInline
        onError={() => setState("unplayable")}
      />
    );
  }
  return (
    <button className="picture video" style={style} aria-label={`Play ${name}`} onClick={() => setState("playing")}>
      {poster.url ? <img src={poster.url} alt="" /> : <Blurhash content={item.content} />}
      <span className="play">
        {state === "playing" ? <span className="spinner" /> : <Play size={20} />}
        {duration && clock(duration)}
      </span>
    </button>
  );
}

/** Without one, asking for a queued or encrypted video's thumbnail gives the whole video. */
function hasPoster({ content }: EventItem): boolean {
  return content.url !== undefined || textAt(content, "info", "thumbnail_file", "url") !== undefined;
}

/** It replaces the button that had the focus. If the user has moved on since, the focus stays with them. */
function takeFocus(video: HTMLVideoElement | null): void {
  if (document.activeElement === document.body) video?.focus({ preventScroll: true });
}
