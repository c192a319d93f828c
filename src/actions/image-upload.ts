import { uploadContent } from "../api/index.js";
import type { Client } from "../client.js";
import { invalidAnswer } from "../http/errors.js";
import { mxcAt, parseMxc } from "../protocol/identifiers.js";
import type { Room } from "../room.js";
import { runtimeOf } from "../runtime.js";
import type { ActionOptions } from "./settled.js";

/** The `mxc://` URI of an image that is public by nature, such as an avatar. A file is uploaded, unencrypted. */
export async function imageAddress(
  handle: Client | Room,
  image: Blob | string,
  { signal }: ActionOptions,
): Promise<string> {
  if (typeof image === "string") {
    if (!parseMxc(image)) throw new TypeError(`${image} is not a valid mxc:// URI. Pass the image as a Blob.`);
    return image;
  }
  const url = mxcAt(await runtimeOf(handle).request(uploadContent({ body: image }), { signal }), "content_uri");
  if (!url) throw invalidAnswer("The answer to an upload", "content_uri");
  return url;
}
