import { randomBytes, utf8, type Bytes } from "./bytes.js";

/** The number of rounds that Element uses. */
export const PBKDF2_ROUNDS = 500_000;
/** About a minute's work. A server or a file that asks for more would only hang us. */
export const MAX_PBKDF2_ROUNDS = 50_000_000;

function subtle(): SubtleCrypto {
  if (crypto.subtle as SubtleCrypto | undefined) return crypto.subtle;
  throw new Error("Encryption needs WebCrypto, which browsers give only to pages served over https or from localhost.");
}

/** AES-CTR is its own inverse. */
export async function aesCtr(key: Bytes, iv: Bytes, data: BufferSource): Promise<Bytes> {
  const imported = await subtle().importKey("raw", key, "AES-CTR", false, ["encrypt"]);
  return new Uint8Array(await subtle().encrypt({ name: "AES-CTR", counter: iv, length: 64 }, imported, data));
}

/** With bit 63 clear, the counter cannot overflow, which implementations would treat differently. */
export function randomIv(): Bytes {
  const iv = randomBytes(16);
  iv[8] = (iv[8] ?? 0) & 0x7f;
  return iv;
}

export async function sha256(data: BufferSource): Promise<Bytes> {
  return new Uint8Array(await subtle().digest("SHA-256", data));
}

function macKey(key: Bytes): Promise<CryptoKey> {
  return subtle().importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign", "verify"]);
}

export async function hmac(key: Bytes, data: Bytes): Promise<Bytes> {
  return new Uint8Array(await subtle().sign("HMAC", await macKey(key), data));
}

export async function hasValidHmac(key: Bytes, data: Bytes, mac: Bytes): Promise<boolean> {
  return subtle().verify("HMAC", await macKey(key), mac, data);
}

export async function pbkdf2(passphrase: string, salt: Bytes, iterations: number, bits: number): Promise<Bytes> {
  const key = await subtle().importKey("raw", utf8(passphrase), "PBKDF2", false, ["deriveBits"]);
  return new Uint8Array(await subtle().deriveBits({ name: "PBKDF2", hash: "SHA-512", salt, iterations }, key, bits));
}

export async function hkdf(secret: Bytes, info: string): Promise<Bytes> {
  const key = await subtle().importKey("raw", secret, "HKDF", false, ["deriveBits"]);
  const algorithm = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(32), info: utf8(info) };
  return new Uint8Array(await subtle().deriveBits(algorithm, key, 512));
}

/** Splits 512 derived bits into an AES key and an HMAC key. */
export function splitKeys(bits: Bytes): { aes: Bytes; mac: Bytes } {
  return { aes: bits.slice(0, 32), mac: bits.slice(32) };
}
