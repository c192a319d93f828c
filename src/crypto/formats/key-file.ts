import { KeyFileError } from "../errors.js";
import { concat, fromBase64, randomBytes, toBase64, utf8, type Bytes } from "./bytes.js";
import { passphraseVariants, withoutSpacing } from "./pasted-text.js";
import {
  aesCtr,
  hasValidHmac,
  hmac,
  MAX_PBKDF2_ROUNDS,
  pbkdf2,
  PBKDF2_ROUNDS,
  randomIv,
  splitKeys,
} from "./web-crypto.js";

const BEGIN = "-----BEGIN MEGOLM SESSION DATA-----";
const END = "-----END MEGOLM SESSION DATA-----";
/** A version byte, a salt, an IV, and the number of rounds. */
const HEADER_LENGTH = 37;
const MAC_LENGTH = 32;

export async function encryptKeyFile(json: string, passphrase: string): Promise<string> {
  const [salt, iv, rounds] = [randomBytes(16), randomIv(), new Uint8Array(4)];
  new DataView(rounds.buffer).setUint32(0, PBKDF2_ROUNDS);
  const keys = splitKeys(await pbkdf2(passphrase, salt, PBKDF2_ROUNDS, 512));
  const body = concat(Uint8Array.of(1), salt, iv, rounds, await aesCtr(keys.aes, iv, utf8(json)));
  const encoded = toBase64(concat(body, await hmac(keys.mac, body)));
  const padded = encoded.padEnd(Math.ceil(encoded.length / 4) * 4, "=");
  return `${BEGIN}\n${padded.replace(/(.{96})(?!$)/g, "$1\n")}\n${END}\n`;
}

/** The keys of every export in the file, as the JSON of one list. */
export async function openKeyFile(file: string, passphrase: string): Promise<string> {
  const exports = exportsIn(file);
  const opened: unknown[][] = [];
  for (const bytes of exports) {
    const json = await open(bytes, passphrase);
    if (json === undefined) {
      const message =
        exports.length === 1
          ? "The passphrase is wrong, or the key file has been changed."
          : `The passphrase does not open export ${opened.length + 1} of the ${exports.length} in this file. If they have different passphrases, import them one by one.`;
      throw new KeyFileError(message, "wrong-passphrase");
    }
    opened.push(keysIn(json));
  }
  return JSON.stringify(opened.flat());
}

export function keysIn(json: string): unknown[] {
  try {
    const keys: unknown = JSON.parse(json);
    if (Array.isArray(keys)) return keys;
  } catch {
    // A parser's own error would quote the keys.
  }
  throw new KeyFileError("The key file opens, but holds no list of keys.", "malformed");
}

function exportsIn(file: string): Bytes[] {
  // Mail quotes lines, and editors turn runs of hyphens into dashes.
  const text = withoutSpacing(file.replace(/^[> ]+/gm, ""));
  const parts = text.split(/\p{Pd}BEGINMEGOLMSESSIONDATA\p{Pd}+/u).slice(1);
  const malformed = (why: string, index = 0): KeyFileError => {
    const what = parts.length > 1 ? `Export ${index + 1} of the ${parts.length} in this file` : "This";
    return new KeyFileError(`${what} is not a whole Matrix key file: ${why}.`, "malformed");
  };
  if (parts.length === 0) throw malformed(text ? `it has no line "${BEGIN}"` : "it is empty");
  return parts.map((part, index) => {
    const end = part.search(/\p{Pd}{1,5}ENDMEGOLMSESSIONDATA/u);
    if (end < 0) throw malformed(`it has no line "${END}"`, index);
    const bytes = fromBase64(part.slice(0, end));
    if (!bytes || bytes.length < HEADER_LENGTH + MAC_LENGTH)
      throw malformed("what is between its first and last lines is damaged", index);
    if (bytes[0] !== 1) throw malformed(`it has format version ${bytes[0]}, and only 1 is known`, index);
    const rounds = roundsIn(bytes);
    if (rounds < 1 || rounds > MAX_PBKDF2_ROUNDS)
      throw malformed(`it asks for ${rounds} rounds of key derivation`, index);
    return bytes;
  });
}

function roundsIn(bytes: Bytes): number {
  return new DataView(bytes.buffer).getUint32(33);
}

async function open(bytes: Bytes, passphrase: string): Promise<string | undefined> {
  const body = bytes.slice(0, -MAC_LENGTH);
  for (const variant of passphraseVariants(passphrase)) {
    const keys = splitKeys(await pbkdf2(variant, bytes.slice(1, 17), roundsIn(bytes), 512));
    if (await hasValidHmac(keys.mac, body, bytes.slice(-MAC_LENGTH)))
      return new TextDecoder().decode(await aesCtr(keys.aes, bytes.slice(17, 33), body.subarray(HEADER_LENGTH)));
  }
  return undefined;
}
