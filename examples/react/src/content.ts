import type { Content, MessagePreview } from "matrix-stores";

// Content is as its sender wrote it, so any field can be missing or of the wrong type.

export function fieldAt(content: Content | undefined, ...path: string[]): unknown {
  return path.reduce<unknown>((value, name) => (value as Content | null | undefined)?.[name], content);
}

export function textAt(content: Content | undefined, ...path: string[]): string | undefined {
  const value = fieldAt(content, ...path);
  return typeof value === "string" ? value : undefined;
}

export function sizeAt(content: Content, ...path: string[]): number | undefined {
  const value = fieldAt(content, ...path);
  return typeof value === "number" && value > 0 ? value : undefined;
}

export function isAttachment(content: Content): boolean {
  return ["m.image", "m.video", "m.audio", "m.file"].includes(textAt(content, "msgtype") ?? "");
}

export function filenameOf(content: Content): string {
  return textAt(content, "filename") || textAt(content, "body") || "file";
}

/** What the sender typed. An attachment's `body` is a caption only if it is not the file's name. */
export function writtenText(content: Content): string {
  const body = textAt(content, "body") ?? "";
  return isAttachment(content) && body === filenameOf(content) ? "" : body;
}

/** An event in one line, for where it is quoted or listed. */
export function excerpt(event: { type: string; content: Content; redacted?: boolean }): string {
  if (event.redacted) return "Message deleted";
  if (event.type === "m.room.encrypted") return "Encrypted message";
  return textAt(event.content, "body")?.slice(0, 200) ?? "An event with no text";
}

export function previewText({ type, body }: MessagePreview): string {
  return excerpt({ type, content: { body } });
}
