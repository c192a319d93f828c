import type { Room } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { isTransient, isUnsupported } from "../../http/errors.js";
import { LARGEST_FILE } from "../../http/exchange.js";
import { addressMessage, textContent, type MessageOptions } from "../../outbox/compose.js";
import { FileTooLargeError } from "../../outbox/file-size.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent, withWholeNumbers, type RoomQueue } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { compact, objectAt } from "../../protocol/json.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { createLoadedWritable } from "../../reactive/writable.js";
import { thumbnailKey } from "../../storage/outbox-record.js";
import { kindOf, measure } from "./measure.js";
import { uploadLimit } from "./media.js";
import type { Thumbnail } from "./thumbnail.js";

export interface AttachmentOptions extends MessageOptions {
  /** Default: the `File`'s name. */
  readonly name?: string;
  /** `html` is its formatted form. */
  readonly caption?: string;
  /** More for the content's `info`. It wins over what is measured. A `duration`, `w` or `h` is rounded. */
  readonly info?: Content;
  /** An image to send as the thumbnail, or `false` for none. By default one is made, where the platform can. */
  readonly thumbnail?: Blob | false;
}

/** A message about a file, without the file's address. */
interface Description {
  /** Default: `m.room.message`. */
  readonly type?: string;
  readonly content: Content;
  readonly thumbnail?: Thumbnail;
}

export { FileTooLargeError };

const LIMIT_TIMEOUT_MS = 5000;

/**
 * Queues a file like any message. Resolves with the item's key once the outbox holds the file durably. Where the
 * platform can decode it, an image or a video gets its dimensions, its duration, a thumbnail and a blurhash.
 */
export async function sendAttachment(room: Room, file: Blob, given: AttachmentOptions = {}): Promise<string> {
  if (!(file instanceof Blob)) throw new TypeError("An attachment must be a Blob or a File.");
  const options: Omit<AttachmentOptions, "thumbnail"> = copyContent(given);
  const { thumbnail: chosen } = given;
  if (chosen !== undefined && chosen !== false && !(chosen instanceof Blob && chosen.type.startsWith("image/")))
    throw new TypeError('A thumbnail must be a Blob whose type is an image\'s, such as "image/jpeg", or false.');
  const name = options.name || ("name" in file && typeof file.name === "string" && file.name) || "file";
  const text = options.caption ? textContent(options.caption, options) : { body: name };
  const info = withWholeNumbers(options.info);
  const hasThumbnail = info.thumbnail_url !== undefined || info.thumbnail_file !== undefined;

  return queueFile(room, file, name, options, async (bytes) => {
    const kind = kindOf(bytes);
    const measured = await measure(room, bytes, hasThumbnail ? false : chosen && (await copyBlob(chosen)));
    const { thumbnail } = measured;
    return {
      content: {
        msgtype: `m.${kind ?? "file"}`,
        ...text,
        filename: name,
        info: { mimetype: bytes.type, size: bytes.size, ...measured.info, ...info },
      },
      thumbnail: thumbnail && { ...thumbnail, info: { ...thumbnail.info, ...objectAt(info, "thumbnail_info") } },
    };
  });
}

/** Queues a message with a file. Its place in the room's order is taken at once, however long `describe` takes. */
export function queueFile(
  room: Room,
  file: Blob,
  name: string,
  options: MessageOptions,
  describe: (bytes: Blob) => Promise<Description>,
): Promise<string> {
  const runtime = runtimeOf(room);
  let ready: Description & { readonly bytes: Blob; readonly isSizeChecked: boolean };
  const prepare = async (): Promise<void> => {
    const isSizeChecked = await checkAgainstLimit(room, name, file);
    const bytes = await copyBlob(file);
    ready = { ...(await describe(bytes)), bytes, isSizeChecked };
  };
  const add = async (queue: RoomQueue): Promise<string> => {
    const { type = "m.room.message", content, bytes, thumbnail, isSizeChecked } = ready;
    const key = await queue.add(type, await addressMessage(queue, content, options), {
      upload: compact({
        name,
        size: bytes.size,
        thumbnail: thumbnail && { size: thumbnail.bytes.size, info: thumbnail.info },
      }),
      isSizeChecked,
    });
    queue.writer.put("files", key, bytes);
    if (thumbnail) queue.writer.put("files", thumbnailKey(key), thumbnail.bytes);
    return key;
  };
  uploadsOf(room);
  return inOrder(runtime, room.id, [options.thread, options.replyTo], add, prepare());
}

/** Resolves with whether the server named a limit. Offline, the file is queued unchecked, and checked in its turn. */
async function checkAgainstLimit(room: Room, name: string, { size }: Blob): Promise<boolean> {
  const limit = await uploadLimit(room, { retries: 0, timeout: LIMIT_TIMEOUT_MS }).catch((error: unknown) => {
    if (isTransient(error) || isUnsupported(error)) return undefined;
    throw error;
  });
  const largest = Math.min(limit ?? Infinity, LARGEST_FILE);
  if (size > largest) throw new FileTooLargeError(name, size, largest);
  return limit !== undefined;
}

/** A `File` only points at the disk, where it can change or go before its turn comes. */
export async function copyBlob(file: Blob): Promise<Blob> {
  return new Blob([await file.arrayBuffer()], { type: file.type || "application/octet-stream" });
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
