import { randomUUID } from "node:crypto";
import type { User } from "./users.js";

/** Creates a room that `members` have joined. `options` goes into the body of `/createRoom`. */
export async function createRoomWith(owner: User, members: readonly User[], options: object = {}): Promise<string> {
  const invite = members.map(({ userId }) => userId);
  const { room_id } = await owner.api<{ room_id: string }>("POST", "/v3/createRoom", { invite, ...options });
  for (const member of members) await member.api("POST", `${roomPath(room_id)}/join`);
  return room_id;
}

export async function say(user: User, roomId: string, body: string, content: object = {}): Promise<void> {
  const path = `${roomPath(roomId)}/send/m.room.message/${randomUUID()}`;
  await user.api("PUT", path, { msgtype: "m.text", body, ...content });
}

/** The bodies of a room's last hundred messages as the server has them, oldest first. */
export async function heardBy(user: User, roomId: string): Promise<string[]> {
  const path = `${roomPath(roomId)}/messages?dir=b&limit=100`;
  const { chunk } = await user.api<{ chunk: { content: { body?: string } }[] }>("GET", path);
  return chunk.flatMap(({ content }) => content.body ?? []).reverse();
}

function roomPath(roomId: string): string {
  return `/v3/rooms/${encodeURIComponent(roomId)}`;
}
