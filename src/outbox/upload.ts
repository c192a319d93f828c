import { createContent, uploadContent, uploadContentToMXC } from "../api/index.js";
import { ConnectionError, hasErrcode, invalidAnswer, isUnsupported, toError } from "../http/errors.js";
import { fetchWithProgress } from "../http/upload.js";
import { deleteFiles, putEntry } from "../log/echoes.js";
import type { Content } from "../protocol/events.js";
import { parseMxc } from "../protocol/identifiers.js";
import { compact, objectAt, stringAt } from "../protocol/json.js";
import { thumbnailKey } from "../storage/outbox-record.js";
import type { OutboxEntry } from "../storage/records.js";
import type { StoreContext } from "../stores/context.js";
import { updateEntry, asSending, routeOf } from "./deliver.js";
import type { FileEncrypter } from "./encrypter.js";
import { checkFileSize } from "./file-size.js";
import { isRefusal } from "./refusal.js";

export interface UploadHost extends Pick<StoreContext, "database" | "request"> {
  readonly fetch: typeof fetch | undefined;
  readonly encryption?: FileEncrypter;
  onProgress(key: string, sent: number | undefined): void;
}

type Upload = NonNullable<OutboxEntry["upload"]>;

/** An entry's file or its thumbnail, as it is about to go up. */
interface Part extends Omit<Upload, "thumbnail"> {
  readonly plain: Blob | undefined;
  readonly isEncrypted: boolean;
  /** Set for the thumbnail. */
  readonly info?: Content;
}

/**
 * Puts an entry's file on the server, or its thumbnail if the file is there, and the address in the entry's content.
 * The thumbnail goes second, so that it cannot be up in clear when encryption is turned on before the file is.
 */
export async function uploadAttachment(host: UploadHost, queued: OutboxEntry, signal: AbortSignal): Promise<void> {
  const part = await updateEntry(host.database, queued, async (entry, writer): Promise<Part | undefined> => {
    const { key, upload, content } = entry;
    if (!upload || entry.state === "failed") return undefined;
    const route = await routeOf(writer, entry, !!host.encryption);
    if (route === "wait") return undefined;
    const thumbnail = (content.url ?? content.file) ? upload.thumbnail : undefined;
    const stored = await writer.get("files", thumbnail ? thumbnailKey(key) : key);
    putEntry(writer, asSending(entry));
    const plain = stored instanceof Blob ? stored : undefined;
    return { name: "thumbnail", ...(thumbnail ?? upload), plain, isEncrypted: route === "encrypted" };
  });
  if (!part) return;
  const address = await uploadPart(host, queued, part, signal).catch((error: unknown) => {
    // The message goes without a thumbnail that is lost or refused.
    if (part.info && !signal.aborted && isRefusal(toError(error), Infinity)) return undefined;
    throw error;
  });

  await updateEntry(host.database, queued, (entry, writer) => {
    const thumbnail = { thumbnail_url: address?.url, thumbnail_file: address?.file, thumbnail_info: part.info };
    const info = compact({ ...objectAt(entry.content, "info"), ...thumbnail });
    const content = { ...entry.content, ...(address && part.info ? { info } : address) };
    if (!part.info && entry.upload?.thumbnail) return putEntry(writer, { ...entry, content });
    putEntry(writer, compact({ ...entry, content, upload: undefined, isSizeChecked: undefined }));
    deleteFiles(writer, entry);
  });
}

async function uploadPart(
  host: UploadHost,
  queued: OutboxEntry,
  part: Part,
  signal: AbortSignal,
): Promise<{ url?: string; file?: Content }> {
  const { key } = queued;
  const { plain } = part;
  if (!plain) throw new Error(`The stored file ${part.name} is gone. Discard the message and send it again.`);
  if (!queued.isSizeChecked) await checkFileSize(host, part, signal);
  const ciphertext = part.isEncrypted ? await host.encryption?.encryptFile(plain, part.file) : undefined;
  const reserve = (reserved: string | undefined): Promise<unknown> =>
    updateEntry(host.database, queued, (entry, writer) => {
      const { upload } = entry;
      const aimed = <T extends object>(before: T): T => compact({ ...before, reserved, file: ciphertext?.file });
      if (!upload) return;
      const next = part.info && upload.thumbnail ? { ...upload, thumbnail: aimed(upload.thumbnail) } : aimed(upload);
      putEntry(writer, { ...entry, upload: next });
    });

  const [file, filename] = ciphertext ? [ciphertext.data, undefined] : [plain, part.name];
  const options = { signal, retries: 0 };
  // With an address reserved first, an upload whose answer is lost can be repeated without leaving a second copy.
  let url = ciphertext && !part.file ? undefined : part.reserved;
  if (url === undefined) {
    url = stringAt(await host.request(createContent(), options).catch(unlessUnsupported), "content_uri");
    await reserve(url);
  }
  try {
    const media = parseMxc(url);
    const call = media
      ? uploadContentToMXC({ ...media, filename, body: file })
      : uploadContent({ filename, body: file });
    // Progress counts the file's bytes, which have all been sent by the time that the thumbnail is.
    const onProgress = (sent: number): void => host.onProgress(key, part.info ? queued.upload?.size : sent);
    const fetch = fetchWithProgress(file, host.fetch, onProgress);
    const answer = await host.request<unknown>(call, { ...options, fetch });
    if (!media) url = stringAt(answer, "content_uri");
  } catch (error) {
    if (url !== undefined && hasErrcode(error, "M_NOT_FOUND")) {
      await reserve(undefined);
      throw new ConnectionError("The address that was reserved for an upload has expired.", "timeout");
    }
    if (!hasErrcode(error, "M_CANNOT_OVERWRITE_MEDIA")) {
      // The limit may have been lowered, and Synapse resets the connection of an upload that is over it.
      if (!signal.aborted) await checkFileSize(host, part, signal);
      throw error;
    }
  } finally {
    host.onProgress(key, undefined);
  }
  if (!parseMxc(url)) throw invalidAnswer("The answer to an upload", "content_uri");
  return ciphertext ? { file: { ...ciphertext.file, url } } : { url };
}

function unlessUnsupported(error: unknown): undefined {
  if (isUnsupported(error)) return undefined;
  throw error;
}
