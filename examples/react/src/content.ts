import { pollQuestion, type Content, type MessagePreview, type Unreadable } from "matrix-stores";

// Content is as its sender wrote it, so any field can be missing or of the wrong type.

function fieldAt(content: Content | undefined, ...path: string[]): unknown {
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

export function isVerificationRequest(content: Content): boolean {
  return content.msgtype === "m.key.verification.request";
}

const UNREADABLE: Record<Unreadable, string> = {
  pending: "Encrypted message",
  "no-key": "Cannot be read yet: its key has not reached this device",
  withheld: "Cannot be read: the sender did not share its key with this device",
  "before-join": "Cannot be read: it was sent before you joined",
  "untrusted-device": "Hidden: the device that sent it is not trusted",
  invalid: "Cannot be read: it is damaged or forged",
};

/** An event in one line, for where it is quoted or listed. */
export function excerpt(event: {
  type: string;
  content: Content;
  redacted?: boolean;
  unreadable?: Unreadable;
}): string {
  if (event.redacted) return "Message deleted";
  if (event.type === "m.room.encrypted") return UNREADABLE[event.unreadable ?? "pending"];
  if (isVerificationRequest(event.content)) return "Asked to verify";
  return (textAt(event.content, "body") ?? pollQuestion(event.content))?.slice(0, 200) ?? "An event with no text";
}

export function previewText({ type, msgtype, body }: MessagePreview): string {
  return excerpt({ type, content: { msgtype, body } });
}
