import type { Content } from "../../protocol/events.js";
import { randomId } from "../../protocol/identifiers.js";
import { at, compact, numberAt, objectAt, stringAt } from "../../protocol/json.js";
import { RecoveryError } from "../errors.js";
import { fromBase64, randomBytes, toBase64, utf8, type Bytes } from "./bytes.js";
import { passphraseVariants } from "./pasted-text.js";
import { keyCandidateIn, parseRecoveryKey, recoveryKeysIn } from "./recovery-key.js";
import {
  aesCtr,
  hasValidHmac,
  hkdf,
  hmac,
  MAX_PBKDF2_ROUNDS,
  pbkdf2,
  PBKDF2_ROUNDS,
  randomIv,
  splitKeys,
} from "./web-crypto.js";

const ALGORITHM = "m.secret_storage.v1.aes-hmac-sha2";
/** The spec checks a key by encrypting 32 zero bytes with it, and comparing the MAC. */
const ZEROS = "\0".repeat(32);

export async function encryptSecret(
  key: Bytes,
  name: string,
  secret: string,
  iv = randomIv(),
): Promise<{ iv: string; ciphertext: string; mac: string }> {
  const keys = splitKeys(await hkdf(key, name));
  const ciphertext = await aesCtr(keys.aes, iv, utf8(secret));
  return { iv: toBase64(iv), ciphertext: toBase64(ciphertext), mac: toBase64(await hmac(keys.mac, ciphertext)) };
}

export async function decryptSecret(key: Bytes, name: string, encrypted: unknown): Promise<string> {
  const [iv, ciphertext, mac] = ["iv", "ciphertext", "mac"].map((field) => fromBase64(stringAt(encrypted, field)));
  const keys = splitKeys(await hkdf(key, name));
  if (iv?.length !== 16 || !ciphertext || !mac || !(await hasValidHmac(keys.mac, ciphertext, mac))) {
    throw new RecoveryError(`The stored secret ${name} does not open with this key, or is damaged.`, "damaged");
  }
  return new TextDecoder().decode(await aesCtr(keys.aes, iv, ciphertext));
}

/** A new key, and the description of it that goes in account data. */
export async function createStorageKey(passphrase: string | undefined): Promise<{ key: Bytes; description: Content }> {
  const salt = randomId();
  const key = passphrase === undefined ? randomBytes(32) : await pbkdf2(passphrase, utf8(salt), PBKDF2_ROUNDS, 256);
  const { iv, mac } = await encryptSecret(key, "", ZEROS);
  const derivation = passphrase === undefined ? undefined : { algorithm: "m.pbkdf2", salt, iterations: PBKDF2_ROUNDS };
  return { key, description: compact({ algorithm: ALGORITHM, iv, mac, passphrase: derivation }) };
}

type Sample = readonly [name: string, encrypted: unknown];

/** The described key, from its recovery key or its passphrase. `sample` is a secret that it should open. */
export async function findStorageKey(description: Content, input: string, sample?: Sample): Promise<Bytes> {
  if (description.algorithm !== ALGORITHM) {
    throw new RecoveryError("The account's secret storage has a key of a kind that is not in the spec.", "damaged");
  }
  if (input === "") throw new RecoveryError("The recovery key or passphrase is empty.", "malformed");
  for (const key of recoveryKeysIn(input)) if (await fits(key, description, sample)) return key;
  const derivation = objectAt(description, "passphrase");
  if (derivation) {
    for (const passphrase of passphraseVariants(input)) {
      const key = await derive(passphrase, derivation);
      if (await fits(key, description, sample)) return key;
    }
  }
  const parsed = parseRecoveryKey(input);
  if (typeof parsed !== "string")
    throw new RecoveryError("That is a recovery key, but not this account's current one.", "wrong");
  if (derivation && keyCandidateIn(input) === undefined)
    throw new RecoveryError("That is neither this account's recovery key nor its passphrase.", "wrong");
  const what = derivation ? "this account's passphrase, and not a recovery key" : "a recovery key";
  throw new RecoveryError(`That is not ${what}: ${parsed}.`, "malformed");
}

function derive(passphrase: string, derivation: Content): Promise<Bytes> {
  const [salt, rounds, bits] = [
    stringAt(derivation, "salt"),
    numberAt(derivation, "iterations") ?? 0,
    at(derivation, "bits") ?? 256,
  ];
  const isSane =
    Number.isInteger(rounds) && rounds >= 1 && rounds <= MAX_PBKDF2_ROUNDS && (bits === 256 || bits === 512);
  if (derivation.algorithm === "m.pbkdf2" && salt !== undefined && isSane)
    return pbkdf2(passphrase, utf8(salt), rounds, bits);
  throw new RecoveryError(
    "The account's passphrase settings cannot be used. Enter the recovery key instead.",
    "damaged",
  );
}

/** Whether this is the described key. If the description has no IV and MAC, the key must decrypt the sample. */
async function fits(key: Bytes, description: Content, sample: Sample | undefined): Promise<boolean> {
  const [iv, mac] = ["iv", "mac"].map((field) => fromBase64(stringAt(description, field)));
  if (iv?.length === 16 && mac) return (await encryptSecret(key, "", ZEROS, iv)).mac === toBase64(mac);
  return !sample || (await decryptSecret(key, ...sample).catch(() => undefined)) !== undefined;
}
