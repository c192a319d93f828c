import type { Client, Room } from "../client/handles.js";
import { runtimeOf } from "../client/runtime.js";
import { EncryptionRequiredError } from "../outbox/encrypter.js";
import { randomId } from "../protocol/identifiers.js";
import { query } from "../reactive/query.js";
import type { Commands } from "./leader/commands.js";
import type { Cancellable, WithProgress } from "./options.js";
import { getRecord } from "./records.js";

/** Runs a command in the leading tab, which owns the key store. A stopped client runs for as long as that takes. */
export async function askLeader<Name extends keyof Commands>(
  handle: Client | Room,
  { signal }: Cancellable,
  command: Name,
  ...given: Parameters<Commands[Name]>
): Promise<Awaited<ReturnType<Commands[Name]>>> {
  const { encryption } = runtimeOf(handle);
  if (!encryption) throw new EncryptionRequiredError("This client has no encryption.");
  return (await encryption.ask({ command, arguments: given }, signal)) as Awaited<ReturnType<Commands[Name]>>;
}

/** Calls `work` with a new ID. The leader stores its progress under that ID, and each update goes to `onProgress`. */
export async function followProgress<T>(
  client: Client,
  { onProgress }: WithProgress,
  work: (id: string) => Promise<T>,
): Promise<T> {
  const id = randomId();
  const view = query(
    (reader) => getRecord(reader, "progress", id),
    (progress) => progress && onProgress?.(progress.done, progress.total),
  );
  return work(id).finally(runtimeOf(client).database.watch(view));
}
