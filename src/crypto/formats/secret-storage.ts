import type { Content } from "../../protocol/events.js";
import { randomId } from "../../protocol/identifiers.js";
import { at, compact, numberAt, objectAt, stringAt } from "../../protocol/json.js";
import { RecoveryError } from "../errors.js";
import { fromBase64, randomBytes, toBase64, utf8, type Bytes } from "./bytes.js";
import { parseRecoveryKey } from "./recovery-key.js";
import {
  aesCtr,
  hasValidHmac,
  hkdf,
  hmac,
  MOST_PBKDF2_ROUNDS,
  pbkdf2,
  PBKDF2_ROUNDS,
  randomIv,
  splitKeys,
} from "./web-crypto.js";

const ALGORITHM = "m.secret_storage.v1.aes-hmac-sha2";
/** A key is checked by what it makes of these. */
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

/** The described key, from its recovery key or its passphrase. */
export async function findStorageKey(description: Content, input: string): Promise<Bytes> {
  if (description.algorithm !== ALGORITHM) {
    throw new RecoveryError("The account's secret storage has a key of a kind that is not in the spec.", "damaged");
  }
  const parsed = parseRecoveryKey(input);
  if (typeof parsed !== "string" && (await fits(parsed, description))) return parsed;
  const derivation = objectAt(description, "passphrase");
  if (!derivation) {
    if (typeof parsed === "string") throw new RecoveryError(`That is not a recovery key: ${parsed}.`, "malformed");
    throw new RecoveryError("That is a recovery key, but not this account's current one.", "wrong");
  }
  // Spaces can be part of a passphrase, so it is tried as given before it is tried as pasted.
  for (const passphrase of new Set([input, input.trim()])) {
    const key = await derive(passphrase, derivation);
    if (await fits(key, description)) return key;
  }
  throw new RecoveryError("That is neither this account's recovery key nor its passphrase.", "wrong");
}

function derive(passphrase: string, derivation: Content): Promise<Bytes> {
  const [salt, rounds, bits] = [
    stringAt(derivation, "salt"),
    numberAt(derivation, "iterations") ?? 0,
    at(derivation, "bits") ?? 256,
  ];
  const isSane =
    Number.isInteger(rounds) && rounds >= 1 && rounds <= MOST_PBKDF2_ROUNDS && (bits === 256 || bits === 512);
  if (derivation.algorithm === "m.pbkdf2" && salt !== undefined && isSane)
    return pbkdf2(passphrase, utf8(salt), rounds, bits);
  throw new RecoveryError(
    "The account's passphrase settings cannot be used. Enter the recovery key instead.",
    "damaged",
  );
}

/** A description without a check accepts any key, and the secrets' own MACs then decide. */
async function fits(key: Bytes, description: Content): Promise<boolean> {
  const [iv, mac] = ["iv", "mac"].map((field) => fromBase64(stringAt(description, field)));
  return iv?.length !== 16 || !mac || (await encryptSecret(key, "", ZEROS, iv)).mac === toBase64(mac);
}
