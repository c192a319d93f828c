import type { Content, RoomEvent } from "../index.js";

let serial = 0;

/** Each event gets a new ID and a later time than the one before. */
export function event(sender: string, type: string, content: Content, fields: Partial<RoomEvent> = {}): RoomEvent {
  serial++;
  const origin_server_ts = Date.UTC(2026, 0, 15, 12) + serial;
  return { event_id: `$event${serial}`, type, sender, content, origin_server_ts, ...fields };
}

export function text(sender: string, body: string, content: Content = {}): RoomEvent {
  return event(sender, "m.room.message", { msgtype: "m.text", body, ...content });
}

export function state(sender: string, type: string, content: Content, stateKey = ""): RoomEvent {
  return event(sender, type, content, { state_key: stateKey });
}

export function member(userId: string, content: Content = {}, sender = userId): RoomEvent {
  return state(sender, "m.room.member", { membership: "join", ...content }, userId);
}

export function editOf(original: RoomEvent, sender: string, body: string): RoomEvent {
  return text(sender, `* ${body}`, {
    "m.new_content": { msgtype: "m.text", body },
    "m.relates_to": { rel_type: "m.replace", event_id: original.event_id },
  });
}

export function reactionTo(target: RoomEvent, sender: string, key: string): RoomEvent {
  return event(sender, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: target.event_id, key } });
}

export function replyTo(target: RoomEvent, sender: string, body: string): RoomEvent {
  return text(sender, body, { "m.relates_to": { "m.in_reply_to": { event_id: target.event_id } } });
}

export function inThread(root: RoomEvent, sender: string, body: string): RoomEvent {
  const fallback = { is_falling_back: true, "m.in_reply_to": { event_id: root.event_id } };
  return text(sender, body, { "m.relates_to": { rel_type: "m.thread", event_id: root.event_id, ...fallback } });
}

/** A redaction that names its target both at the top level and in its content, to suit every room version. */
export function redactionOf(target: RoomEvent, sender: string): RoomEvent {
  return event(sender, "m.room.redaction", { redacts: target.event_id }, { redacts: target.event_id });
}
