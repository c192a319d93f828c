import type { Credentials } from "../auth/credentials.js";
import { isObject } from "../protocol/json.js";

const HIDDEN = "left-out";

/**
 * The names of fields that hold a secret, or that would help to guess one: tokens, the key and IV of an attachment,
 * secret storage, a push key, and the bytes of a verification's QR code.
 */
const SECRET_FIELD =
  /token|secret|passw|passphrase|private|(push|session|recovery|api)_?key|^(k|iv|mac|salt|ciphertext|auth|qrCode)$/i;
/** Such as `@secretary:example.org`, which is a field's name in `m.direct`. */
const MATRIX_ID = /^[@!#$]/;
/** A test's made-up token can be shorter, and would match parts of ordinary words. */
const SHORTEST_TOKEN = 8;
const TOKEN_IN_URL = /([?&#][\w.-]*token=)[^&\s]+/gi;

/** All that the panel shows or exports passes through this. */
export class Secrets {
  /** Earlier tokens too, since a server's error or a pasted message can quote one. */
  readonly #tokens = new Set<string>();
  readonly #credentials: Credentials;

  constructor(credentials: Credentials) {
    this.#credentials = credentials;
  }

  text(text: string): string {
    const { accessToken, refreshToken } = this.#credentials.account?.session ?? {};
    for (const token of [accessToken, refreshToken])
      if (token && token.length >= SHORTEST_TOKEN) this.#tokens.add(token);
    return [...this.#tokens].reduce(
      (rest, token) => rest.replaceAll(token, HIDDEN),
      text.replace(TOKEN_IN_URL, `$1${HIDDEN}`),
    );
  }

  /** One field's value, or a stand-in for it. */
  field(name: string, value: unknown): unknown {
    const canHoldOne = typeof value === "string" || (typeof value === "object" && value !== null);
    if (canHoldOne && SECRET_FIELD.test(name) && !MATRIX_ID.test(name)) return HIDDEN;
    return typeof value === "string" ? this.text(value) : value;
  }

  /** A copy of plain JSON. */
  json<T>(value: T): T {
    const copy = (name: string, given: unknown): unknown => {
      const part = this.field(name, given);
      if (Array.isArray(part)) return part.map((item) => copy(name, item));
      if (!isObject(part)) return part;
      return Object.fromEntries(Object.entries(part).map(([key, item]) => [this.text(key), copy(key, item)]));
    };
    return copy("", value) as T;
  }
}
