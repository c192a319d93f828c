import { base58 } from "@scure/base";
import { concat, type Bytes } from "./bytes.js";
import { withoutSpacing } from "./text.js";

const HEADER = [0x8b, 0x01];
const KEY_LENGTH = 32;
const TEXT_LENGTH = 48;
/** The header makes every key start with the same two letters. */
const WITHIN_TEXT = /(?=(Es[1-9A-HJ-NP-Za-km-z]{46}))/g;

function parityOf(bytes: Uint8Array): number {
  return bytes.reduce((parity, byte) => parity ^ byte, 0);
}

export function formatRecoveryKey(key: Bytes): string {
  const body = concat(Uint8Array.from(HEADER), key);
  return base58.encode(concat(body, Uint8Array.of(parityOf(body)))).replace(/(.{4})(?!$)/g, "$1 ");
}

/** The key, even under a label or among notes, or what is wrong with the text. The reason never quotes it. */
export function parseRecoveryKey(text: string): Bytes | string {
  const compact = withoutSpacing(text).replace(/^["'`“‘]{1,3}|["'`”’]{1,3}$/g, "");
  for (const [, candidate = ""] of compact.matchAll(WITHIN_TEXT)) {
    const key = decode(candidate);
    if (key) return key;
  }
  if (compact.length !== TEXT_LENGTH)
    return `it has ${compact.length} characters, and a recovery key has ${TEXT_LENGTH}`;
  const stray = compact.search(/[^1-9A-HJ-NP-Za-km-z]/);
  if (stray >= 0) return `character ${stray + 1} cannot be in one, which has no 0, O, I or l`;
  return "its checksum is wrong, so a character is mistyped";
}

function decode(text: string): Bytes | undefined {
  const bytes = base58.decode(text);
  const isWellFormed =
    bytes.length === KEY_LENGTH + 3 && HEADER.every((byte, at) => bytes[at] === byte) && parityOf(bytes) === 0;
  return isWellFormed ? Uint8Array.from(bytes.subarray(HEADER.length, -1)) : undefined;
}
