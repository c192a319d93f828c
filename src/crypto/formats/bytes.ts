export type Bytes = Uint8Array<ArrayBuffer>;

/** Encodes as unpadded base64, which the spec uses. */
export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let at = 0; at < bytes.length; at += 0x8000) binary += String.fromCharCode(...bytes.subarray(at, at + 0x8000));
  return btoa(binary).replace(/=+$/, "");
}

/** Decodes base64, padded or not, in the standard or the URL-safe alphabet. Gives `undefined` for anything else. */
export function fromBase64(text: string | undefined): Bytes | undefined {
  try {
    const binary = atob(text?.replace(/[\s=]/g, "").replaceAll("-", "+").replaceAll("_", "/") ?? "!");
    const bytes = new Uint8Array(binary.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
    return bytes;
  } catch {
    return undefined;
  }
}

export function randomBytes(length: number): Bytes {
  return crypto.getRandomValues(new Uint8Array(length));
}

export function utf8(text: string): Bytes {
  return new TextEncoder().encode(text);
}

export function concat(...parts: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
