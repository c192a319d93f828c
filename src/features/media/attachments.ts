import type { Room } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { isTransient, isUnsupported } from "../../http/errors.js";
import { LARGEST_FILE } from "../../http/exchange.js";
import { addressMessage, textContent, type MessageOptions } from "../../outbox/compose.js";
import { FileTooLargeError } from "../../outbox/file-size.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent, withWholeNumbers } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { createLoadedWritable } from "../../reactive/writable.js";
import { uploadLimit } from "./media.js";

export interface AttachmentOptions extends MessageOptions {
  /** Default: the `File`'s name. */
  readonly name?: string;
  /** `html` is its formatted form. */
  readonly caption?: string;
  /** More for the content's `info`, such as a video's `duration`, which is rounded. An image's size is measured where the host can. */
  readonly info?: Content;
}

export { FileTooLargeError };

const LIMIT_TIMEOUT_MS = 5000;

/** Queues a file like any message. Resolves with the item's key once the outbox holds the file durably. */
export async function sendAttachment(room: Room, file: Blob, given: AttachmentOptions = {}): Promise<string> {
  if (!(file instanceof Blob)) throw new TypeError("An attachment must be a Blob or a File.");
  const options: AttachmentOptions = copyContent(given);
  const name = options.name || ("name" in file && typeof file.name === "string" && file.name) || "file";
  // Offline, the file is queued unchecked, and is checked when its turn comes.
  const limit = await uploadLimit(room, { retries: 0, timeout: LIMIT_TIMEOUT_MS }).catch((error: unknown) => {
    if (isTransient(error) || isUnsupported(error)) return undefined;
    throw error;
  });
  const largest = Math.min(limit ?? Infinity, LARGEST_FILE);
  if (file.size > largest) throw new FileTooLargeError(name, file.size, largest);

  const mimetype = file.type || "application/octet-stream";
  const kind = mimetype === "image/svg+xml" ? undefined : /^(image|video|audio)\//.exec(mimetype)?.[1];
  const content = {
    msgtype: `m.${kind ?? "file"}`,
    ...(options.caption ? textContent(options.caption, options) : { body: name }),
    filename: name,
    info: {
      mimetype,
      size: file.size,
      ...(kind === "image" && (await measure(file))),
      ...withWholeNumbers(options.info),
    },
  };
  // A `File` only points at the disk, where it can change or go before its turn comes.
  const bytes = new Blob([await file.arrayBuffer()], { type: mimetype });
  uploadsOf(room);
  return inOrder(runtimeOf(room), room.id, [options.thread, options.replyTo], async (queue) => {
    const key = await queue.add("m.room.message", await addressMessage(queue, content, options), {
      upload: { name, size: bytes.size },
      isSizeChecked: limit !== undefined,
    });
    queue.writer.put("files", key, bytes);
    return key;
  });
}

async function measure(image: Blob): Promise<{ w: number; h: number } | undefined> {
  if (!("createImageBitmap" in globalThis)) return undefined;
  const bitmap = await createImageBitmap(image).catch(() => undefined);
  const size = bitmap && { w: bitmap.width, h: bitmap.height };
  bitmap?.close();
  return size;
}

/**
 * How many of an item's `upload.size` bytes have been sent, by whichever tab. `undefined` while no upload is running.
 */
export function uploadProgress$(room: Room, key: string): Store<number | undefined> {
  return memoizeWeaklyFor(room, ["upload", key], ({ report }) =>
    derived(report, [uploadsOf(room)], (uploads) => uploads.get(key)),
  );
}

/** The bytes sent so far, by item key. A client tracks them from its first `sendAttachment` or `uploadProgress$`. */
function uploadsOf(room: Room): Store<ReadonlyMap<string, number | undefined>> {
  return memoizeFor(room, ["uploads"], ({ broadcasts$, report }) => {
    const writable = createLoadedWritable<ReadonlyMap<string, number | undefined>>(new Map(), report);
    broadcasts$.subscribe(({ uploads }) => {
      if (uploads)
        writable.replace(
          new Map([...new Map([...writable.store.get(), ...uploads])].filter(([, sent]) => sent !== undefined)),
        );
    });
    return writable.store;
  });
}
