/** A file's text, however an editor saved it: as UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark. */
export async function textOf(input: string | Blob | BufferSource, what: string): Promise<string> {
  if (typeof input === "string") return input;
  const isBytes = input instanceof Blob || input instanceof ArrayBuffer || ArrayBuffer.isView(input);
  if (!isBytes) throw new TypeError(`${what} must be text, a Blob, or bytes.`);
  const bytes = new Uint8Array(await new Blob([input]).arrayBuffer());
  const [first, second] = bytes;
  if (first === 0xfe || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  if (first === 0xff || second === 0) return new TextDecoder("utf-16le").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Without the spaces, line ends and invisible marks that pasting and saving add. */
export function withoutSpacing(text: string): string {
  return text.replace(/[\s\p{Cc}\p{Cf}]/gu, "");
}

/**
 * What a passphrase may have been when it was set, likeliest first. Spaces around it may be its own or the paste's, and
 * keyboards differ in how they encode an accent, which the spec leaves open.
 */
export function passphraseVariants(passphrase: string): Set<string> {
  const pasted = [passphrase, passphrase.replace(/^\ufeff|[\r\n]+$/g, ""), passphrase.trim()];
  const forms = ["NFC", "NFD", "NFKC", "NFKD"].flatMap((form) => pasted.map((text) => text.normalize(form)));
  return new Set([...pasted, ...forms]);
}
