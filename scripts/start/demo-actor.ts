import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { User } from "../../test/support/bare-api/users.js";

/** What one user can do in one room. Whatever sends an event resolves with its ID. */
export interface Actor {
  send: (type: string, content: object) => Promise<string>;
  say: (body: string, content?: object) => Promise<string>;
  sayHtml: (body: string, html: string, content?: object) => Promise<string>;
  reply: (target: string, body: string) => Promise<string>;
  inThread: (root: string, body: string) => Promise<string>;
  edit: (target: string, body: string) => Promise<string>;
  react: (target: string, key: string) => Promise<string>;
  redact: (target: string) => Promise<unknown>;
  setState: (type: string, content: object) => Promise<unknown>;
  read: (eventId: string) => Promise<unknown>;
  type: (typing: boolean) => Promise<unknown>;
}

export function actor(user: User, roomId: string): Actor {
  const room = `/v3/rooms/${encodeURIComponent(roomId)}`;
  const send = async (type: string, content: object): Promise<string> =>
    (await user.api<{ event_id: string }>("PUT", `${room}/send/${type}/${randomUUID()}`, content)).event_id;
  const say: Actor["say"] = (body, content) => send("m.room.message", { msgtype: "m.text", body, ...content });
  const related = (rel_type: string, event_id: string, more = {}): object => ({
    "m.relates_to": { rel_type, event_id, ...more },
  });
  return {
    send,
    say,
    sayHtml: (body, html, content) => say(body, { format: "org.matrix.custom.html", formatted_body: html, ...content }),
    reply: (event_id, body) => say(body, { "m.relates_to": { "m.in_reply_to": { event_id } } }),
    inThread: (root, body) => say(body, related("m.thread", root)),
    edit: (target, body) =>
      say(`* ${body}`, { "m.new_content": { msgtype: "m.text", body }, ...related("m.replace", target) }),
    react: (target, key) => send("m.reaction", related("m.annotation", target, { key })),
    redact: (target) => user.api("PUT", `${room}/redact/${encodeURIComponent(target)}/${randomUUID()}`),
    setState: (type, content) => user.api("PUT", `${room}/state/${type}`, content),
    read: (eventId) => user.api("POST", `${room}/read_markers`, { "m.fully_read": eventId, "m.read": eventId }),
    type: (typing) => user.api("PUT", `${room}/typing/${encodeURIComponent(user.userId)}`, { typing, timeout: 10_000 }),
  };
}

/** Resolves with the file's `mxc://` URI. */
export async function upload({ session }: User, file: Blob): Promise<string> {
  const reply = await fetch(`${session.homeserver}/_matrix/media/v3/upload`, {
    method: "POST",
    headers: { authorization: `Bearer ${session.accessToken}` },
    body: file,
  });
  if (!reply.ok) throw new Error(`An upload answered ${reply.status}: ${await reply.text()}`);
  return ((await reply.json()) as { content_uri: string }).content_uri;
}

export async function picture(name: "cog" | "moth" | "parrot"): Promise<Blob> {
  return new Blob([await readFile(new URL(`pictures/${name}.png`, import.meta.url))], { type: "image/png" });
}
