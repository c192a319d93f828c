import type { Room } from "../../client/handles.js";
import type { Content } from "../../protocol/events.js";
import { BLURHASH } from "./blurhash.js";
import { tryDecoding } from "./decoding.js";
import {
  describeThumbnail,
  isThumbnailSized,
  makeBlurhash,
  makeThumbnail,
  type Dimensions,
  type Thumbnail,
} from "./thumbnail.js";

/** What has been learnt of a file so far. Each step adds to it, so one that fails or hangs keeps the earlier ones. */
interface Findings {
  readonly info: Record<string, unknown>;
  thumbnail?: Thumbnail;
}

/** An image of a thumbnail's dimensions is its own thumbnail, unless it has more bytes than this. */
const SMALL_IMAGE_BYTES = 100_000;
/** Many videos begin with a black frame. The thumbnail is taken this many seconds in, or halfway through. */
const POSTER_SECONDS = 1;

/** An SVG can run script, so it is sent as a plain file. */
export function kindOf({ type }: Blob): "image" | "video" | "audio" | undefined {
  return (["image", "video", "audio"] as const).find((kind) => type.startsWith(`${kind}/`) && !type.includes("svg"));
}

/**
 * The `info` and the thumbnail of a file, as far as this platform can decode it. `chosen` is the app's own thumbnail,
 * or `false` for none.
 */
export async function measure(
  room: Room,
  file: Blob,
  chosen: Blob | false | undefined,
): Promise<{ readonly info: Content; readonly thumbnail: Thumbnail | undefined }> {
  const found: Findings = { info: {}, thumbnail: chosen ? describeThumbnail(chosen) : undefined };
  const kind = kindOf(file);
  const needsThumbnail = chosen === undefined;
  const hasBitmaps = "createImageBitmap" in globalThis;
  if (chosen && hasBitmaps) await tryDecoding(room, () => measureChosen(chosen, found));
  if (kind === "image" && hasBitmaps) await tryDecoding(room, () => measureImage(file, needsThumbnail, found));
  else if ((kind === "video" || kind === "audio") && "document" in globalThis)
    await tryDecoding(room, (signal) => measureRecording(file, needsThumbnail, found, signal));
  // A copy, since a decoder that was given up on may still finish.
  return { info: { ...found.info }, thumbnail: found.thumbnail };
}

/** A bitmap is upright: it has been turned as the file's EXIF orientation says. */
async function withBitmap(
  image: Blob,
  use: (bitmap: ImageBitmap, dimensions: Dimensions) => Promise<void> | void,
): Promise<void> {
  const bitmap = await createImageBitmap(image);
  try {
    await use(bitmap, { w: bitmap.width, h: bitmap.height });
  } finally {
    bitmap.close();
  }
}

function measureChosen(thumbnail: Blob, found: Findings): Promise<void> {
  return withBitmap(thumbnail, (bitmap, dimensions) => {
    found.thumbnail = describeThumbnail(thumbnail, dimensions);
    found.info[BLURHASH] = makeBlurhash(bitmap, dimensions);
  });
}

function measureImage(image: Blob, needsThumbnail: boolean, found: Findings): Promise<void> {
  return withBitmap(image, async (bitmap, dimensions) => {
    Object.assign(found.info, dimensions);
    found.info[BLURHASH] ??= makeBlurhash(bitmap, dimensions);
    const isSmall = isThumbnailSized(dimensions);
    if (!needsThumbnail || (isSmall && image.size <= SMALL_IMAGE_BYTES)) return;
    const thumbnail = await makeThumbnail(bitmap, dimensions);
    if (!isSmall || thumbnail.bytes.size < image.size / 2) found.thumbnail = thumbnail;
  });
}

/** A video element plays audio too. Only a page has one. */
async function measureRecording(
  file: Blob,
  needsThumbnail: boolean,
  found: Findings,
  signal: AbortSignal,
): Promise<void> {
  const video = Object.assign(document.createElement("video"), { muted: true, playsInline: true, preload: "auto" });
  const url = URL.createObjectURL(file);
  signal.addEventListener("abort", () => {
    video.removeAttribute("src");
    video.load();
    URL.revokeObjectURL(url);
  });
  const after = (type: "loadedmetadata" | "seeked", change: Partial<HTMLVideoElement>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      video.addEventListener(type, resolve, { once: true, signal });
      video.addEventListener("error", () => reject(new Error("The recording cannot be decoded.")), { signal });
      Object.assign(video, change);
    });

  await after("loadedmetadata", { src: url });
  const dimensions = { w: video.videoWidth, h: video.videoHeight };
  const hasPicture = kindOf(file) === "video" && dimensions.w > 0;
  if (hasPicture) Object.assign(found.info, dimensions);
  // A file that was streamed from `MediaRecorder` does not say how long it is. Seeking past its end finds out.
  if (video.duration === Infinity) await after("seeked", { currentTime: Number.MAX_SAFE_INTEGER });
  const seconds = Number.isFinite(video.duration) ? video.duration : 0;
  if (seconds > 0) found.info.duration = Math.round(seconds * 1000);
  if (!hasPicture) return;
  await after("seeked", { currentTime: Math.min(POSTER_SECONDS, seconds / 2) });
  found.info[BLURHASH] ??= makeBlurhash(video, dimensions);
  if (needsThumbnail) found.thumbnail = await makeThumbnail(video, dimensions);
}
