import type { Client } from "../../client/handles.js";
import { askLeader, followProgress } from "../ask-leader.js";
import { keysIn, openKeyFile, encryptKeyFile } from "../formats/key-file.js";
import { textOf } from "../formats/pasted-text.js";
import type { KeyImport, WithProgress } from "../options.js";

/** Every room key that this device has, as the text of the spec's key file, which other clients can import. */
export async function exportKeyFile(client: Client, passphrase: string, options: WithProgress = {}): Promise<string> {
  if (typeof passphrase !== "string" || passphrase === "") throw new TypeError("A key file needs a passphrase.");
  const json = await askLeader(client, options, "exportKeys");
  const total = keysIn(json).length;
  options.onProgress?.(0, total);
  const file = await encryptKeyFile(json, passphrase);
  options.onProgress?.(total, total);
  return file;
}

/** Imports every export in a key file, as pasted or saved. Resolves once the messages that it unlocks are readable. */
export async function importKeyFile(
  client: Client,
  file: string | Blob | BufferSource,
  passphrase: string,
  options: WithProgress = {},
): Promise<KeyImport> {
  if (typeof passphrase !== "string") throw new TypeError("A key file needs its passphrase, as a string.");
  const json = await openKeyFile(await textOf(file, "A key file"), passphrase);
  return followProgress(client, options, (id) => askLeader(client, options, "importKeys", json, id));
}
