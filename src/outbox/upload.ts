import { createContent, uploadContent, uploadContentToMXC } from "../api/index.js";
import { ConnectionError, hasErrcode, invalidAnswer, isUnsupported } from "../http/errors.js";
import { fetchWithProgress } from "../http/upload.js";
import { putEntry } from "../log/echoes.js";
import { parseMxc } from "../protocol/identifiers.js";
import { compact, stringAt } from "../protocol/json.js";
import type { OutboxEntry } from "../storage/records.js";
import type { StoreContext } from "../stores/context.js";
import { updateEntry, asSending, routeOf } from "./deliver.js";
import type { FileEncrypter } from "./encrypter.js";
import { checkFileSize } from "./file-size.js";

export interface UploadHost extends Pick<StoreContext, "database" | "request"> {
  readonly fetch: typeof fetch | undefined;
  readonly encryption?: FileEncrypter;
  onProgress(key: string, sent: number | undefined): void;
}

/** Puts an entry's file on the server, and its address in the entry's content. */
export async function uploadAttachment(host: UploadHost, queued: OutboxEntry, signal: AbortSignal): Promise<void> {
  const { database } = host;
  const { key } = queued;
  const ready = await updateEntry(database, queued, async (entry, writer) => {
    if (!entry.upload || entry.state === "failed") return undefined;
    const route = await routeOf(writer, entry, !!host.encryption);
    if (route === "wait") return undefined;
    const plain = await writer.get("files", key);
    if (!(plain instanceof Blob))
      throw new Error(`The stored file ${entry.upload.name} is gone. Discard the message and send it again.`);
    putEntry(writer, asSending(entry));
    return { ...entry.upload, plain, isEncrypted: route === "encrypted" };
  });
  if (!ready) return;
  if (!queued.isSizeChecked) await checkFileSize(host, ready, signal);
  const ciphertext = ready.isEncrypted ? await host.encryption?.encryptFile(ready.plain, ready.file) : undefined;
  const reserve = (reserved: string | undefined): Promise<unknown> =>
    updateEntry(
      database,
      queued,
      (entry, writer) =>
        entry.upload &&
        putEntry(writer, { ...entry, upload: compact({ ...entry.upload, reserved, file: ciphertext?.file }) }),
    );

  const [file, filename] = ciphertext ? [ciphertext.data, undefined] : [ready.plain, ready.name];
  const options = { signal, retries: 0 };
  // With an address reserved first, an upload whose answer is lost can be repeated without leaving a second copy.
  let url = ciphertext && !ready.file ? undefined : ready.reserved;
  if (url === undefined) {
    url = stringAt(await host.request(createContent(), options).catch(unlessUnsupported), "content_uri");
    await reserve(url);
  }
  try {
    const media = parseMxc(url);
    const call = media
      ? uploadContentToMXC({ ...media, filename, body: file })
      : uploadContent({ filename, body: file });
    const fetch = fetchWithProgress(file, host.fetch, (sent) => host.onProgress(key, sent));
    const answer = await host.request<unknown>(call, { ...options, fetch });
    if (!media) url = stringAt(answer, "content_uri");
  } catch (error) {
    if (url !== undefined && hasErrcode(error, "M_NOT_FOUND")) {
      await reserve(undefined);
      throw new ConnectionError("The address that was reserved for an upload has expired.", "timeout");
    }
    if (!hasErrcode(error, "M_CANNOT_OVERWRITE_MEDIA")) {
      // The limit may have been lowered, and Synapse resets the connection of an upload that is over it.
      if (!signal.aborted) await checkFileSize(host, ready, signal);
      throw error;
    }
  } finally {
    host.onProgress(key, undefined);
  }
  if (!parseMxc(url)) throw invalidAnswer("The answer to an upload", "content_uri");

  await updateEntry(database, queued, (entry, writer) => {
    putEntry(
      writer,
      compact({
        ...entry,
        upload: undefined,
        isSizeChecked: undefined,
        content: { ...entry.content, ...(ciphertext ? { file: { ...ciphertext.file, url } } : { url }) },
      }),
    );
    writer.delete("files", key);
  });
}

function unlessUnsupported(error: unknown): undefined {
  if (isUnsupported(error)) return undefined;
  throw error;
}
