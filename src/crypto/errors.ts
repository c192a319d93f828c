/** A recovery key or passphrase was not accepted, or what it opens cannot verify this device. */
export class RecoveryError extends Error {
  override readonly name = "RecoveryError";

  constructor(
    message: string,
    readonly reason: "malformed" | "wrong" | "not-set-up" | "damaged",
  ) {
    super(message);
  }
}

/** A key file was not accepted. Nothing has changed. */
export class KeyFileError extends Error {
  override readonly name = "KeyFileError";

  constructor(
    message: string,
    readonly reason: "malformed" | "wrong-passphrase",
  ) {
    super(message);
  }
}
