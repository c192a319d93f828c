import { uploadContent } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { invalidAnswer } from "../../http/errors.js";
import { mxcAt, parseMxc } from "../../protocol/identifiers.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { FileTooLargeError } from "./attachments.js";
import { uploadLimit } from "./media.js";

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
  if (!(image instanceof Blob) && !ArrayBuffer.isView(image) && !((image as unknown) instanceof ArrayBuffer))
    throw new TypeError("An image must be a Blob, a File or an mxc:// URI.");
  // Synapse answers an upload that is too large by resetting the connection, which would pass for no network.
  const limit = (await uploadLimit(handle, { signal, retries: 0 }).catch(() => undefined)) ?? Infinity;
  const { size } = new Blob([image]);
  if (size > limit) throw new FileTooLargeError("The image", size, limit);
  const url = mxcAt(await runtimeOf(handle).request(uploadContent({ body: image }), { signal }), "content_uri");
  if (!url) throw invalidAnswer("The answer to an upload", "content_uri");
  return url;
}
