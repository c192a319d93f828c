import type { EventItem, MembershipAction, StateChange } from "matrix-stores";
import { textAt } from "../content.js";

const MEMBERSHIP: Record<MembershipAction, (actor: string, person: string) => string> = {
  joined: (actor) => `${actor} joined`,
  left: (actor) => `${actor} left`,
  invited: (actor, person) => `${actor} invited ${person}`,
  "accepted-invite": (actor) => `${actor} accepted the invite`,
  "rejected-invite": (actor) => `${actor} declined the invite`,
  "invite-withdrawn": (actor, person) => `${actor} withdrew the invite to ${person}`,
  kicked: (actor, person) => `${actor} removed ${person}`,
  banned: (actor, person) => `${actor} banned ${person}`,
  unbanned: (actor, person) => `${actor} lifted the ban on ${person}`,
  knocked: (actor) => `${actor} asked to join`,
  "knock-accepted": (actor, person) => `${actor} let ${person} in`,
  "knock-denied": (actor, person) => `${actor} turned ${person} away`,
  "knock-withdrawn": (actor) => `${actor} no longer asks to join`,
};

const SETTINGS = new Map([
  ["m.room.create", "created the room"],
  ["m.room.avatar", "changed the room's picture"],
  ["m.room.canonical_alias", "changed the room's address"],
  ["m.room.encryption", "turned on encryption"],
  ["m.room.guest_access", "set whether guests can join"],
  ["m.room.history_visibility", "set who can read the history"],
  ["m.room.join_rules", "set who can join"],
  ["m.room.pinned_events", "changed the pinned messages"],
  ["m.room.power_levels", "set the permissions"],
  ["m.space.parent", "changed which spaces the room is in"],
  ["m.room.tombstone", "replaced this room with a new one"],
]);

export function changeInWords(item: EventItem, change: StateChange): string {
  const actor = item.senderName;
  switch (change.kind) {
    case "membership":
      return MEMBERSHIP[change.action](actor, change.name) + (change.reason ? `: ${change.reason}` : "");
    case "profile": {
      if (!change.displayName) return `${actor} changed their ${change.avatarUrl ? "picture" : "profile"}`;
      const { from = change.userId, to } = change.displayName;
      return to ? `${from} is now known as ${to}` : `${from} removed their name`;
    }
    case "state":
      return `${actor} ${settingInWords(item)}`;
  }
}

function settingInWords({ type, content }: EventItem): string {
  const [name, topic] = [textAt(content, "name"), textAt(content, "topic")];
  if (type === "m.room.name") return name ? `named the room “${name}”` : "removed the room's name";
  if (type === "m.room.topic") return topic ? `set the topic to “${topic}”` : "removed the topic";
  return SETTINGS.get(type) ?? `changed ${type}`;
}
