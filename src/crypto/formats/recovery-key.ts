import { base58 } from "@scure/base";
import { concat, type Bytes } from "./bytes.js";
import { withoutSpacing } from "./pasted-text.js";

const HEADER = [0x8b, 0x01];
const KEY_LENGTH = 32;
const TEXT_LENGTH = 48;
/** Finds candidate keys within a text. The header makes every key start with "Es". */
const WITHIN_TEXT = /(?=(Es[1-9A-HJ-NP-Za-km-z]{46}))/g;

function parityOf(bytes: Uint8Array): number {
  return bytes.reduce((parity, byte) => parity ^ byte, 0);
}

export function formatRecoveryKey(key: Bytes): string {
  const body = concat(Uint8Array.from(HEADER), key);
  return base58.encode(concat(body, Uint8Array.of(parityOf(body)))).replace(/(.{4})(?!$)/g, "$1 ");
}

/** The first key in the text, or what is wrong with the text. The reason never quotes it. */
export function parseRecoveryKey(text: string): Bytes | string {
  return recoveryKeysIn(text)[0] ?? faultIn(text);
}

/** Every key in the text, even under a label, among notes, or with dashes between its groups. */
export function recoveryKeysIn(text: string): Bytes[] {
  return [...text.replace(/\W/g, "").matchAll(WITHIN_TEXT)].flatMap(([, candidate = ""]) => decode(candidate) ?? []);
}

/** The part of the text that was meant as a key, if any was. */
export function keyCandidateIn(text: string): string | undefined {
  const parts = [...text.split(/[\r\n:]+/), text];
  const isAttempt = (part: string): boolean => {
    const letters = bare(part);
    if (!/^[\da-z]{36,60}$/i.test(letters)) return false;
    const groups = part.split(/[^\da-z]+/i).filter(Boolean);
    // A passphrase can be just as long, but a key is written in groups of four, or in one piece.
    const odd = groups.filter((group) => group.length !== 4);
    return odd.length <= 3 && (/^e?s/i.test(letters) || groups.length > 8);
  };
  return parts.find(isAttempt);
}

function faultIn(text: string): string {
  const letters = bare(keyCandidateIn(text) ?? text);
  if (letters.length !== TEXT_LENGTH)
    return `it has ${letters.length} characters, and a recovery key has ${TEXT_LENGTH}`;
  const caseRule = "but a recovery key is case-sensitive, and mixes the two";
  if (/^[\dA-Z]+$/.test(letters)) return `it is all in capitals (upper case), ${caseRule}`;
  if (/^[\da-z]+$/.test(letters)) return `it is all in lower case, ${caseRule}`;
  if (/^(ES|eS|es)/.test(letters)) return 'its letters are in the wrong case, since a recovery key starts with "Es"';
  const stray = letters.search(/[^1-9A-HJ-NP-Za-km-z]/);
  if (stray >= 0) return `character ${stray + 1} cannot be in one, which has no 0, O, I or l`;
  return "its checksum is wrong, so a character is mistyped";
}

function bare(text: string): string {
  return withoutSpacing(text).replace(/["'`“”‘’\p{Pd}]/gu, "");
}

function decode(text: string): Bytes | undefined {
  const bytes = base58.decode(text);
  const isWellFormed =
    bytes.length === KEY_LENGTH + 3 && HEADER.every((byte, at) => bytes[at] === byte) && parityOf(bytes) === 0;
  return isWellFormed ? Uint8Array.from(bytes.subarray(HEADER.length, -1)) : undefined;
}
