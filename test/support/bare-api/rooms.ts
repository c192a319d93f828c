import { randomUUID } from "node:crypto";
import { registerUser, type User } from "./users.js";

/** A room on a real server that Ada made and Bob has joined. */
export async function sharedRoom(homeserver: string, options: object = {}) {
  const [ada, bob] = await Promise.all([registerUser(homeserver, "ada"), registerUser(homeserver, "bob")]);
  const { room_id: roomId } = await ada.api<{ room_id: string }>("POST", "/v3/createRoom", {
    preset: "public_chat",
    ...options,
  });
  await bob.api("POST", `/v3/join/${roomId}`);
  const send = async (user: User, type: string, content: object) =>
    (await user.api<{ event_id: string }>("PUT", `/v3/rooms/${roomId}/send/${type}/${randomUUID()}`, content)).event_id;
  const say = (user: User, body: string, more = {}) =>
    send(user, "m.room.message", { msgtype: "m.text", body, ...more });
  return { ada, bob, roomId, send, say };
}

/** Every event of a room as the server has it, oldest first. */
export async function serverEvents(user: User, roomId: string) {
  const events = [];
  for (let from = ""; ;) {
    const page = await user.api("GET", `/v3/rooms/${roomId}/messages?dir=b&limit=500${from && `&from=${from}`}`);
    events.push(...page.chunk);
    if (!page.end) return events.reverse();
    from = page.end;
  }
}

export async function historyOf(user: User, roomId: string) {
  return (await serverEvents(user, roomId))
    .filter((event) => event.type === "m.room.message")
    .map((event) => event.content.body);
}
