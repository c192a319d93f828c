import {
  getConfig,
  getConfigAuthed,
  getContent,
  getContentAuthed,
  getContentThumbnail,
  getContentThumbnailAuthed,
} from "../api/index.js";
import type { Client } from "../client.js";
import { EncryptionRequiredError } from "../encryption.js";
import { isUnsupported } from "../http/errors.js";
import type { RequestOptions } from "../http/send.js";
import type { Call } from "../protocol/call.js";
import { parseMxc } from "../protocol/identifiers.js";
import { at, numberAt, objectAt, stringAt, type JsonObject } from "../protocol/json.js";
import type { Room } from "../room.js";
import { keptFor, runtimeOf } from "../runtime.js";
import type { EventItem } from "../stores/timeline/item.js";

/** An `mxc://` URI, or a timeline item with an attachment, sent or not. */
export type MediaSource = string | Pick<EventItem, "key" | "content" | "upload">;

export interface MediaOptions {
  /** The smallest size that will do. The default method is `"scale"`. */
  readonly thumbnail?: { readonly width: number; readonly height: number; readonly method?: "crop" | "scale" };
}

/** An object URL has the page's origin, so a type that can run script, such as HTML or SVG, must not keep its name. */
const INERT_TYPES = /^(image\/(jpeg|gif|a?png|webp|avif)|(video|audio)\/[\w.-]+|text\/(plain|csv)|application\/json)$/;

/** The file or its thumbnail, fetched with the access token. An attachment that has yet to go up comes from the outbox. */
export async function downloadMedia(
  client: Client,
  source: MediaSource,
  options: MediaOptions & { signal?: AbortSignal } = {},
): Promise<Blob> {
  const file =
    typeof source !== "string" && source.upload
      ? await runtimeOf(client).database.read((reader) => reader.get("files", source.key))
      : undefined;
  const sealed = sealedFileOf(source, options);
  const blob =
    file ?? (await (sealed ? fetchSealed(client, sealed, options.signal) : fetchMedia(client, source, options)));
  const type = blob.type.split(";")[0]?.trim() ?? "";
  return blob.slice(0, blob.size, INERT_TYPES.test(type) ? type : "application/octet-stream");
}

export function addressOf(source: MediaSource, { thumbnail }: MediaOptions): string | undefined {
  if (typeof source === "string") return source;
  const sealed = sealedFileOf(source, { thumbnail });
  // With its key, so that an event that gives the wrong one spoils the file for no other.
  if (sealed) return JSON.stringify(sealed);
  // Servers make no thumbnails of videos, so the sender's own comes first.
  return (thumbnail && stringAt(source.content, "info", "thumbnail_url")) ?? stringAt(source.content, "url");
}

interface SealedFile {
  readonly file: JsonObject;
  readonly mimetype: string | undefined;
}

/** A server can make no thumbnail of what is encrypted, so without one from the sender the whole file serves. */
function sealedFileOf(source: MediaSource, { thumbnail }: MediaOptions): SealedFile | undefined {
  if (typeof source === "string") return undefined;
  const { info } = source.content;
  const small = thumbnail && objectAt(info, "thumbnail_file");
  const file = small ?? objectAt(source.content, "file");
  return file && { file, mimetype: stringAt(small ? at(info, "thumbnail_info") : info, "mimetype") };
}

async function fetchSealed(
  client: Client,
  { file, mimetype }: SealedFile,
  signal: AbortSignal | undefined,
): Promise<Blob> {
  const { encryption } = runtimeOf(client);
  if (!encryption) throw new EncryptionRequiredError("The file is encrypted.");
  const plain = await encryption.decryptFile(await fetchMedia(client, stringAt(file, "url") ?? "", { signal }), file);
  return plain.slice(0, plain.size, mimetype);
}

function fetchMedia(
  client: Client,
  source: MediaSource,
  options: MediaOptions & { signal?: AbortSignal },
): Promise<Blob> {
  const { thumbnail, signal } = options;
  const address = addressOf(source, options);
  const media = parseMxc(address);
  if (!media) throw new TypeError(`${address} is not a valid mxc:// URI.`);
  if (!thumbnail) return eitherEndpoint(client, getContentAuthed(media), getContent(media), { signal });
  const sized = {
    ...media,
    width: Math.ceil(thumbnail.width),
    height: Math.ceil(thumbnail.height),
    method: thumbnail.method ?? "scale",
  };
  return eitherEndpoint(client, getContentThumbnailAuthed(sized), getContentThumbnail(sized), { signal });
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
  return keptFor(handle, ["media", runtimeOf(handle).credentials.account?.login], () => ({}));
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
  try {
    if (!server.isOld) return await request(current, options);
  } catch (error) {
    if (!isUnsupported(error)) throw error;
  }
  const answer = await request(older, options);
  server.isOld = true;
  return answer;
}
