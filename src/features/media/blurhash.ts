import { decode, isBlurhashValid } from "blurhash";
import type { Content } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";

/** The field of `info`, under MSC2448's unstable name, which is the one that other clients read. */
export const BLURHASH = "xyz.amorgan.blurhash";

const LONGEST_SIDE = 256;
/** The library checks only a hash's length. */
const BASE_83 = /^[\w#$%*+,.:;=?@[\]^{|}~-]+$/;

/**
 * The blurred stand-in of a message's image or video, as the RGBA pixels that `new ImageData(pixels, width)` takes.
 * `undefined` if the content has no valid blurhash. About 32 pixels a side are enough, however large it is shown.
 */
export function blurhashPixels(
  content: Content,
  width: number,
  height: number,
): Uint8ClampedArray<ArrayBuffer> | undefined {
  if (![width, height].every((side) => Number.isInteger(side) && side >= 1 && side <= LONGEST_SIDE))
    throw new TypeError(`A blurhash's width and height must be whole numbers from 1 to ${LONGEST_SIDE}.`);
  const hash = stringAt(content, "info", BLURHASH) ?? stringAt(content, "info", "blurhash") ?? "";
  return BASE_83.test(hash) && isBlurhashValid(hash).result
    ? new Uint8ClampedArray(decode(hash, width, height))
    : undefined;
}
