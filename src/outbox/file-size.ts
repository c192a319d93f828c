import { getConfig, getConfigAuthed } from "../api/index.js";
import { isUnsupported } from "../http/errors.js";
import { numberAt } from "../protocol/json.js";
import type { StoreContext } from "../stores/context.js";

/** The file is larger than the server takes. */
export class FileTooLargeError extends Error {
  override readonly name = "FileTooLargeError";

  constructor(
    filename: string,
    readonly size: number,
    readonly limit: number,
  ) {
    super(`${filename} is too large: it has ${size} bytes, and an upload takes at most ${limit}.`);
  }
}

/** Throws if the file is over the server's current limit. If the server names none, the upload itself will tell. */
export async function checkFileSize(
  { request }: Pick<StoreContext, "request">,
  { name, size }: { readonly name: string; readonly size: number },
  signal: AbortSignal,
): Promise<void> {
  const options = { signal, retries: 0 };
  const config = await request(getConfigAuthed(), options)
    .catch((error: unknown) => (isUnsupported(error) ? request(getConfig(), options) : undefined))
    .catch(() => undefined);
  const limit = numberAt(config, "m.upload.size");
  if (limit !== undefined && size > limit) throw new FileTooLargeError(name, size, limit);
}
