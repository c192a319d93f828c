import {
  getConfig,
  getConfigAuthed,
  getContent,
  getContentAuthed,
  getContentThumbnail,
  getContentThumbnailAuthed,
} from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { hasErrcode, isTransient, isUnsupported, MatrixError, toError } from "../../http/errors.js";
import type { RequestOptions } from "../../http/send.js";
import { EncryptionRequiredError } from "../../outbox/encrypter.js";
import type { Call } from "../../protocol/call.js";
import { mxcAt, parseMxc } from "../../protocol/identifiers.js";
import { at, isObject, numberAt, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import { thumbnailKey } from "../../storage/outbox-record.js";
import type { EventItem } from "../../stores/timeline/item.js";
import { throughCache } from "./media-cache.js";

/** An `mxc://` URI, or a timeline item with an attachment, sent or not. */
export type MediaSource = string | Pick<EventItem, "key" | "content" | "upload">;

type MediaItem = Exclude<MediaSource, string>;
type DownloadOptions = MediaOptions & { signal?: AbortSignal };

export interface MediaOptions {
  /** Asks for the sender's thumbnail, or else the server's, at the smallest size that will do. The default method is `"scale"`. */
  readonly thumbnail?: { readonly width: number; readonly height: number; readonly method?: "crop" | "scale" };
}

/** The statuses by which a server says that it cannot make a thumbnail. The spec has only 400, 413 and 502. */
const NO_THUMBNAIL = [400, 404, 413, 415, 500, 502];

/**
 * An object URL has the page's origin, so a file whose type can run script, such as HTML or SVG, must lose that type.
 */
const INERT_TYPES = /^(image\/(jpeg|gif|a?png|webp|avif)|(video|audio)\/[\w.-]+|text\/(plain|csv)|application\/json)$/;

/**
 * The file or its thumbnail, from the cache or else fetched with the access token. If no thumbnail of an image can be
 * had, the whole image is returned. An attachment that has yet to be uploaded is read from the outbox.
 */
export async function downloadMedia(
  client: Client,
  source: MediaSource,
  options: MediaOptions & { signal?: AbortSignal } = {},
): Promise<Blob> {
  checkSource(source);
  const blob =
    typeof source === "string" ? await fetchMedia(client, source, options) : await fileOf(client, source, options);
  const type = blob.type.split(";")[0]?.trim() ?? "";
  return blob.slice(0, blob.size, INERT_TYPES.test(type) ? type : "application/octet-stream");
}

async function fileOf(client: Client, item: MediaItem, options: DownloadOptions): Promise<Blob> {
  const { key, content, upload } = item;
  const queuedThumbnail = upload && options.thumbnail && (await queuedFile(client, thumbnailKey(key)));
  if (queuedThumbnail) return queuedThumbnail;
  const hasThumbnail = options.thumbnail !== undefined && sendersThumbnailOf(item) !== undefined;
  const queued = upload && (await queuedFile(client, key));
  if (queued) return queued;

  const encrypted = encryptedFileOf(item, options);
  try {
    return await (encrypted ? fetchEncrypted(client, encrypted, options.signal) : fetchMedia(client, item, options));
  } catch (error) {
    const isThumbnailBroken = hasThumbnail && !isTransient(error) && toError(error).name !== "AbortError";
    if (!isThumbnailBroken || content.msgtype !== "m.image") throw error;
    const info = { mimetype: at(content, "info", "mimetype") };
    return fileOf(client, { key, content: { ...content, info } }, options);
  }
}

/** The `EncryptedFile` or the `mxc://` URI of the thumbnail that came with a message. */
function sendersThumbnailOf({ content }: MediaItem): JsonObject | string | undefined {
  return objectAt(content, "info", "thumbnail_file") ?? mxcAt(content, "info", "thumbnail_url");
}

/** A copy, because in WebKit a stored `Blob` cannot be read once its record is deleted, as it is after the upload. */
async function queuedFile(client: Client, key: string): Promise<Blob | undefined> {
  const stored = await runtimeOf(client).database.read((reader) => reader.get("files", key));
  return stored instanceof Blob ? new Blob([await stored.arrayBuffer()], { type: stored.type }) : undefined;
}

export function checkSource(source: MediaSource): void {
  const given: unknown = source;
  if (typeof given === "string" || (isObject(given) && isObject(given.content))) return;
  const isContent = ["msgtype", "url", "file", "body"].some((key) => at(given, key) !== undefined);
  const hint = isContent ? " Pass the item itself, and not its content." : "";
  throw new TypeError(`A media source must be an mxc:// URI or a timeline item.${hint}`);
}

export function addressOf(source: MediaSource, { thumbnail }: MediaOptions): string | undefined {
  if (typeof source === "string") return source;
  const encrypted = encryptedFileOf(source, { thumbnail });
  // The address includes the file's key, so that an event with a wrong key does not break the file for other events.
  if (encrypted) return JSON.stringify(encrypted);
  // Servers make no thumbnails of videos, so the sender's own comes first.
  return (thumbnail && mxcAt(source.content, "info", "thumbnail_url")) ?? stringAt(source.content, "url");
}

interface EncryptedFile {
  readonly file: JsonObject;
  readonly mimetype: string | undefined;
}

/** A server can make no thumbnail of an encrypted file, so unless the sender gave one, the whole file is used. */
function encryptedFileOf(source: MediaSource, { thumbnail }: MediaOptions): EncryptedFile | undefined {
  if (typeof source === "string") return undefined;
  const { info } = source.content;
  const small = thumbnail && sendersThumbnailOf(source);
  if (typeof small === "string") return undefined;
  const file = small ?? objectAt(source.content, "file");
  return file && { file, mimetype: stringAt(small ? at(info, "thumbnail_info") : info, "mimetype") };
}

async function fetchEncrypted(
  client: Client,
  { file, mimetype }: EncryptedFile,
  signal: AbortSignal | undefined,
): Promise<Blob> {
  const { encryption } = runtimeOf(client);
  if (!encryption) throw new EncryptionRequiredError("The file is encrypted.");
  // The ciphertext is what is cached, so each event's own hash and key are applied to it at every use.
  const plain = await fetchMedia(client, stringAt(file, "url") ?? "", { signal }, (bytes) =>
    encryption.decryptFile(bytes, file),
  );
  return plain.slice(0, plain.size, mimetype);
}

async function fetchMedia(
  client: Client,
  source: MediaSource,
  options: DownloadOptions,
  open?: (bytes: Blob) => Promise<Blob>,
): Promise<Blob> {
  const { thumbnail } = options;
  const address = addressOf(source, options);
  if (address === undefined)
    throw new TypeError("The item has no attachment. It may be text, deleted, or not decrypted yet.");
  const media = parseMxc(address);
  if (!media) throw new TypeError(`${address} is not a valid mxc:// URI.`);
  const cached = (variant: string, download: (signal: AbortSignal) => Promise<Blob>): Promise<Blob> =>
    throughCache(runtimeOf(client), { name: `${address} ${variant}`, signal: options.signal, download, open });
  const whole = (signal: AbortSignal): Promise<Blob> =>
    eitherEndpoint(client, getContentAuthed(media), getContent(media), { signal });
  if (!thumbnail) return cached("", whole);
  const [width, height] = [Math.ceil(thumbnail.width), Math.ceil(thumbnail.height)];
  if (![width, height].every((side) => side >= 0 && side < Infinity))
    throw new RangeError("A thumbnail needs a width and a height, in pixels.");
  const sized = { ...media, width, height, method: thumbnail.method ?? "scale" };
  return cached(`${width}x${height} ${sized.method}`, async (signal) => {
    try {
      return await eitherEndpoint(client, getContentThumbnailAuthed(sized), getContentThumbnail(sized), { signal });
    } catch (error) {
      if (error instanceof MatrixError && NO_THUMBNAIL.includes(error.status) && isImage(source, address))
        return whole(signal);
      throw error;
    }
  });
}

/** A whole video or document is no stand-in for a thumbnail. A sticker or an avatar has no `msgtype`. */
function isImage(source: MediaSource, address: string): boolean {
  if (typeof source === "string" || address !== source.content.url) return true;
  const { msgtype = "m.image", info } = source.content;
  return msgtype === "m.image" || stringAt(info, "mimetype")?.startsWith("image/") === true;
}

/** The largest upload in bytes, if the server says. */
export async function uploadLimit(handle: Client | Room, options: RequestOptions = {}): Promise<number | undefined> {
  const server = serverOf(handle);
  server.limit ??= {
    bytes: numberAt(await eitherEndpoint(handle, getConfigAuthed(), getConfig(), options), "m.upload.size"),
  };
  return server.limit.bytes;
}

function serverOf(handle: Client | Room): { isOld?: boolean; limit?: { bytes: number | undefined } } {
  return memoizeFor(handle, ["media", runtimeOf(handle).credentials.account?.login], () => ({}));
}

/** Servers from before Matrix 1.11 have only the older endpoints. */
async function eitherEndpoint<T>(
  handle: Client | Room,
  current: Call<T>,
  older: Call<T>,
  options: RequestOptions,
): Promise<T> {
  const { request } = runtimeOf(handle);
  const server = serverOf(handle);
  const { isOld = false } = server;
  try {
    return await request(isOld ? older : current, options);
  } catch (error) {
    // A server that has been upgraded meanwhile answers `M_NOT_FOUND` for new media at the older endpoints.
    if (!isUnsupported(error) && !(isOld && hasErrcode(error, "M_NOT_FOUND"))) throw error;
    const answer = await request(isOld ? current : older, options).catch((second: unknown) => {
      throw isUnsupported(second) ? error : second;
    });
    server.isOld = !isOld;
    return answer;
  }
}
