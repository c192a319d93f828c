import { KeyFileError } from "../errors.js";
import { concat, fromBase64, randomBytes, toBase64, utf8 } from "./bytes.js";
import { withoutSpacing } from "./text.js";
import {
  aesCtr,
  hasValidHmac,
  hmac,
  MOST_PBKDF2_ROUNDS,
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

export async function sealKeyFile(json: string, passphrase: string): Promise<string> {
  const [salt, iv, rounds] = [randomBytes(16), randomIv(), new Uint8Array(4)];
  new DataView(rounds.buffer).setUint32(0, PBKDF2_ROUNDS);
  const keys = splitKeys(await pbkdf2(passphrase, salt, PBKDF2_ROUNDS, 512));
  const body = concat(Uint8Array.of(1), salt, iv, rounds, await aesCtr(keys.aes, iv, utf8(json)));
  const encoded = toBase64(concat(body, await hmac(keys.mac, body)));
  const padded = encoded.padEnd(Math.ceil(encoded.length / 4) * 4, "=");
  return `${BEGIN}\n${padded.replace(/(.{96})(?!$)/g, "$1\n")}\n${END}\n`;
}

export async function openKeyFile(file: string, passphrase: string): Promise<string> {
  const malformed = (why: string): KeyFileError =>
    new KeyFileError(`This is not a whole Matrix key file: ${why}.`, "malformed");
  const text = withoutSpacing(file);
  const start = text.indexOf(withoutSpacing(BEGIN));
  if (start < 0) throw malformed(`it has no line "${BEGIN}"`);
  const rest = text.slice(start + withoutSpacing(BEGIN).length);
  const end = rest.indexOf(withoutSpacing(END));
  if (end < 0) throw malformed(`it has no line "${END}"`);
  const bytes = fromBase64(rest.slice(0, end));
  if (!bytes || bytes.length < HEADER_LENGTH + MAC_LENGTH) throw malformed("what is between those lines is damaged");
  if (bytes[0] !== 1) throw malformed(`it has format version ${bytes[0]}, and only 1 is known`);
  const rounds = new DataView(bytes.buffer).getUint32(33);
  if (rounds < 1 || rounds > MOST_PBKDF2_ROUNDS) throw malformed(`it asks for ${rounds} rounds of key derivation`);

  const keys = splitKeys(await pbkdf2(passphrase, bytes.slice(1, 17), rounds, 512));
  const body = bytes.slice(0, -MAC_LENGTH);
  if (!(await hasValidHmac(keys.mac, body, bytes.slice(-MAC_LENGTH)))) {
    throw new KeyFileError("The passphrase is wrong, or the key file has been changed.", "wrong-passphrase");
  }
  return new TextDecoder().decode(await aesCtr(keys.aes, bytes.slice(17, 33), body.subarray(HEADER_LENGTH)));
}
