import type { Transaction } from "./storage.js";

// Downloaded media lies in `files` beside the outbox's, but is not precious. Each file has an entry in an index, so
// that it can be counted and evicted without being read. Both keys go on with the entry's `name`.

export const MEDIA_FILE = "media/";
export const MEDIA_INDEX = "media-index/";

export interface MediaEntry {
  /** The `mxc://` URI, a space, and the size if it is a thumbnail. */
  readonly name: string;
  readonly bytes: number;
  /** Orders the entries by their last use. It is a counter, and not a time. */
  readonly usedAt: number;
}

/** What both a storage's own transaction and a `Writer` can do. */
type Files = Pick<Transaction, "delete"> & { list(table: "files", prefix: string): Promise<readonly unknown[]> };

export function listMedia(files: Pick<Files, "list">, prefix = ""): Promise<readonly MediaEntry[]> {
  return files.list("files", MEDIA_INDEX + prefix) as Promise<MediaEntry[]>;
}

export function deleteMedia(files: Files, entries: readonly MediaEntry[]): void {
  for (const { name } of entries) for (const kind of [MEDIA_FILE, MEDIA_INDEX]) files.delete("files", kind + name);
}

/** Deletes the media whose name starts with `prefix`, and resolves with how many files that was. */
export async function dropMedia(files: Files, prefix?: string): Promise<number> {
  const entries = await listMedia(files, prefix);
  deleteMedia(files, entries);
  return entries.length;
}

export function sumBytes(parts: readonly { readonly bytes: number }[]): number {
  return parts.reduce((sum, { bytes }) => sum + bytes, 0);
}
