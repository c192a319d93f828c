import { encode } from "blurhash";
import type { Content } from "../../protocol/events.js";

export interface Dimensions {
  readonly w: number;
  readonly h: number;
}

export interface Thumbnail {
  readonly bytes: Blob;
  /** The content's `thumbnail_info`. */
  readonly info: Content;
}

/** The largest of the sizes that the spec asks servers to offer. */
const THUMBNAIL_BOX: Dimensions = { w: 800, h: 600 };
const JPEG_QUALITY = 0.8;
/** A blurhash keeps so little that more pixels would only take longer. */
const BLURHASH_BOX: Dimensions = { w: 32, h: 32 };

export function isThumbnailSized({ w, h }: Dimensions): boolean {
  return w <= THUMBNAIL_BOX.w && h <= THUMBNAIL_BOX.h;
}

export function describeThumbnail(bytes: Blob, dimensions?: Dimensions): Thumbnail {
  return { bytes, info: { mimetype: bytes.type, size: bytes.size, ...dimensions } };
}

/** A JPEG, or a PNG if the picture has transparent parts. */
export async function makeThumbnail(picture: CanvasImageSource, dimensions: Dimensions): Promise<Thumbnail> {
  const context = drawWithin(THUMBNAIL_BOX, picture, dimensions);
  const { data, width, height } = pixelsOf(context);
  let isOpaque = true;
  for (let alpha = 3; alpha < data.length && isOpaque; alpha += 4) isOpaque = data[alpha] === 255;
  const type = isOpaque ? "image/jpeg" : "image/png";
  const bytes = await context.canvas.convertToBlob({ type, quality: JPEG_QUALITY });
  return describeThumbnail(bytes, { w: width, h: height });
}

export function makeBlurhash(picture: CanvasImageSource, dimensions: Dimensions): string {
  const context = drawWithin(BLURHASH_BOX, picture, dimensions);
  // A blurhash has no transparency, and would show it as black.
  context.globalCompositeOperation = "destination-over";
  context.fillStyle = "white";
  context.fillRect(0, 0, BLURHASH_BOX.w, BLURHASH_BOX.h);
  const { data, width, height } = pixelsOf(context);
  return width >= height ? encode(data, width, height, 4, 3) : encode(data, width, height, 3, 4);
}

function drawWithin(
  box: Dimensions,
  picture: CanvasImageSource,
  { w, h }: Dimensions,
): OffscreenCanvasRenderingContext2D {
  const scale = Math.min(1, box.w / w, box.h / h);
  const canvas = new OffscreenCanvas(Math.max(1, Math.round(w * scale)), Math.max(1, Math.round(h * scale)));
  const context = canvas.getContext("2d");
  if (!context) throw new Error("This platform cannot draw on an OffscreenCanvas.");
  context.imageSmoothingQuality = "high";
  context.drawImage(picture, 0, 0, canvas.width, canvas.height);
  return context;
}

function pixelsOf(context: OffscreenCanvasRenderingContext2D): ImageData {
  return context.getImageData(0, 0, context.canvas.width, context.canvas.height);
}
