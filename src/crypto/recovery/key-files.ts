import type { Client } from "../../client/handles.js";
import { ask, followProgress } from "../ask.js";
import { keysIn, openKeyFile, sealKeyFile } from "../formats/key-file.js";
import { textOf } from "../formats/text.js";
import type { KeyImport, WithProgress } from "../options.js";

/** Every room key that this device has, as the text of the spec's key file, which other clients can import. */
export async function exportKeyFile(client: Client, passphrase: string, options: WithProgress = {}): Promise<string> {
  if (typeof passphrase !== "string" || passphrase === "") throw new TypeError("A key file needs a passphrase.");
  const json = await ask(client, options, "exportKeys");
  const total = keysIn(json).length;
  options.onProgress?.(0, total);
  const file = await sealKeyFile(json, passphrase);
  options.onProgress?.(total, total);
  return file;
}

/** Takes in every export in a key file, as pasted or saved. Resolves once the messages that its keys open are readable. */
export async function importKeyFile(
  client: Client,
  file: string | Blob | BufferSource,
  passphrase: string,
  options: WithProgress = {},
): Promise<KeyImport> {
  if (typeof passphrase !== "string") throw new TypeError("A key file needs its passphrase, as a string.");
  const json = await openKeyFile(await textOf(file, "A key file"), passphrase);
  return followProgress(client, options, (id) => ask(client, options, "importKeys", json, id));
}
