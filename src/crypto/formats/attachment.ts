import type { Content } from "../../protocol/events.js";
import { stringAt } from "../../protocol/json.js";
import { concat, fromBase64, randomBytes, toBase64 } from "./bytes.js";
import { aesCtr, sha256 } from "./web-crypto.js";

/**
 * `file` is the spec's `EncryptedFile` without its `url`. Passing one in reuses its key and IV, which is safe only for
 * the same bytes.
 */
export async function encryptFile(plain: Blob, file?: Content): Promise<{ data: Blob; file: Content }> {
  const key = fromBase64(stringAt(file, "key", "k")) ?? randomBytes(32);
  const iv = fromBase64(stringAt(file, "iv")) ?? concat(randomBytes(8), new Uint8Array(8));
  const data = await aesCtr(key, iv, await plain.arrayBuffer());
  const k = toBase64(key).replaceAll("+", "-").replaceAll("/", "_");
  return {
    data: new Blob([data], { type: "application/octet-stream" }),
    file: {
      v: "v2",
      key: { kty: "oct", alg: "A256CTR", ext: true, key_ops: ["encrypt", "decrypt"], k },
      iv: toBase64(iv),
      hashes: { sha256: toBase64(await sha256(data)) },
    },
  };
}

export async function decryptFile(data: Blob, file: unknown): Promise<Blob> {
  const [key, iv, hash] = [["key", "k"], ["iv"], ["hashes", "sha256"]].map((path) =>
    fromBase64(stringAt(file, ...path)),
  );
  if (key?.length !== 32 || iv?.length !== 16 || !hash) {
    throw new Error("The attachment cannot be decrypted: its key, iv or hash is missing or malformed.");
  }
  const bytes = await data.arrayBuffer();
  if (toBase64(await sha256(bytes)) !== toBase64(hash)) {
    throw new Error("The attachment is not the file that was sent: its hash does not match.");
  }
  return new Blob([await aesCtr(key, iv, bytes)]);
}
