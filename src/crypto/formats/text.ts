/** A file's text, however an editor saved it: as UTF-8 or UTF-16, with or without a byte-order mark. */
export async function textOf(input: string | Blob | BufferSource): Promise<string> {
  if (typeof input === "string") return input;
  const isBytes = input instanceof Blob || input instanceof ArrayBuffer || ArrayBuffer.isView(input);
  if (!isBytes) throw new TypeError("Expected text, a Blob, or bytes.");
  const bytes = new Uint8Array(await new Blob([input]).arrayBuffer());
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** Without the spaces, line ends and invisible marks that pasting and saving add. */
export function withoutSpacing(text: string): string {
  return text.replace(/[\s\p{Cc}\p{Cf}]/gu, "");
}
