import { displayNameOf, EventMaker, type WireEvent } from "./events.js";

export const ME = "@me:example.org";
const START = 1_760_000_000_000;
/** After everything in a first sync. */
export const LATER = START + 2e9;
const OTHERS = 11;

/** What a client must make of a room. */
export interface RoomFacts {
  readonly id: string;
  readonly creator: string;
  readonly name?: string;
  /** The display names that a room without a name is called by. */
  readonly heroes: readonly string[];
  readonly lastEventAt: number;
  readonly lastMessageAt: number;
  /** The newest event that is an item of its own in a timeline. */
  readonly lastItemId: string;
  readonly lastItemAt: number;
}

export interface Account {
  readonly rooms: readonly RoomFacts[];
  /** The room that `AccountOptions` can enlarge or encrypt. */
  readonly first: RoomFacts;
  readonly firstSync: Buffer;
  /** All of the first room's members, as `/members` has them. */
  readonly members: readonly WireEvent[];
}

export interface AccountOptions {
  readonly rooms: number;
  readonly firstRoom?: { readonly members?: number; readonly isEncrypted?: boolean };
}

export interface SyncedRoom {
  readonly summary?: { readonly "m.heroes"?: readonly string[]; readonly [count: `m.${string}_count`]: number };
  readonly state?: { readonly events: readonly WireEvent[] };
  readonly timeline: { readonly events: readonly WireEvent[]; readonly limited: boolean; readonly prev_batch: string };
  readonly [section: string]: unknown;
}

/** Each room has 7 state events, 12 lazily loaded members, 20 timeline events, a receipt and a read marker. */
export function createAccount({ rooms: count, firstRoom }: AccountOptions): Account {
  const make = new EventMaker(1);
  const ids = Array.from({ length: count }, () => `!${make.opaque(18)}:example.org`);
  const rooms = ids.map((id, index) => createRoom(make, id, index, count, index === 0 ? firstRoom : undefined));
  const [first] = rooms;
  if (!first) throw new RangeError("An account needs a room.");
  const join = Object.fromEntries(rooms.map(({ facts, synced }) => [facts.id, synced]));
  const known = first.synced.state?.events.filter(({ type }) => type === "m.room.member") ?? [];
  const unseen = (firstRoom?.members ?? known.length) - known.length;
  return {
    rooms: rooms.map(({ facts }) => facts),
    first: first.facts,
    firstSync: Buffer.from(JSON.stringify({ next_batch: "s0", account_data: { events: [] }, rooms: { join } })),
    members: [...known, ...Array.from({ length: unseen }, (_, at) => make.join(`@lurker${at}:example.org`, START))],
  };
}

function createRoom(
  make: EventMaker,
  id: string,
  index: number,
  rooms: number,
  { members = OTHERS + 1, isEncrypted = false }: AccountOptions["firstRoom"] = {},
): { facts: RoomFacts; synced: SyncedRoom } {
  const lowest = make.random(rooms * 3);
  const creator = `@user${lowest}:example.org`;
  const others = Array.from({ length: OTHERS }, (_, offset) => `@user${lowest + offset}:example.org`);
  const createdAt = START + make.random(1e9);
  const name = index % 3 === 0 ? undefined : `Room ${index}`;
  const heroes = name ? undefined : others.slice(0, 5);
  const setting = (type: string, content: WireEvent["content"]): WireEvent =>
    make.event(`m.room.${type}`, creator, content, createdAt, "");
  const levels = { state_default: 50, ban: 50, kick: 50, redact: 50 };
  const state = [
    setting("create", { room_version: "11" }),
    setting("power_levels", {
      users: { [creator]: 100 },
      events: { "m.room.name": 50, "m.room.power_levels": 100 },
      ...levels,
    }),
    setting("join_rules", { join_rule: "invite" }),
    setting("history_visibility", { history_visibility: "shared" }),
    setting("guest_access", { guest_access: "forbidden" }),
    setting("topic", { topic: make.sentence() }),
    name ? setting("name", { name }) : setting("avatar", { url: `mxc://example.org/${make.opaque(24)}` }),
    ...(isEncrypted ? [setting("encryption", { algorithm: "m.megolm.v1.aes-sha2" })] : []),
    ...[ME, ...others].map((userId) => make.join(userId, createdAt)),
  ];
  const { events, ...latest } = converse(make, others, createdAt);
  const read = make.pick(events).event_id;
  const receipt = { [read]: { "m.read": { [ME]: { ts: latest.lastEventAt } } } };
  return {
    facts: { id, creator, name, heroes: heroes?.map(displayNameOf) ?? [], ...latest },
    synced: {
      summary: { "m.joined_member_count": members, "m.invited_member_count": 0, "m.heroes": heroes },
      state: { events: state },
      timeline: { events, limited: true, prev_batch: `t${index}` },
      ephemeral: { events: [{ type: "m.receipt", content: receipt }] },
      account_data: { events: [{ type: "m.fully_read", content: { event_id: read } }] },
      unread_notifications: { notification_count: make.random(4), highlight_count: 0 },
    },
  };
}

/** Messages, and one in ten each of reactions, edits and replies. */
function converse(
  make: EventMaker,
  senders: readonly string[],
  from: number,
): { events: WireEvent[] } & Pick<RoomFacts, "lastEventAt" | "lastMessageAt" | "lastItemId" | "lastItemAt"> {
  let time = from + 1 + make.random(60_000);
  let target = make.message(make.pick(senders), time);
  let lastMessageAt = time;
  const events = [target];
  while (events.length < 20) {
    time += 1 + make.random(60_000);
    const sender = make.pick(senders);
    const kind = make.random(10);
    const { event_id } = target;
    if (kind === 0) {
      const reaction = { "m.relates_to": { rel_type: "m.annotation", event_id, key: "👍" } };
      events.push(make.event("m.reaction", sender, reaction, time));
      continue;
    }
    lastMessageAt = time;
    if (kind === 1) {
      const edit = {
        "m.new_content": { msgtype: "m.text", body: make.sentence() },
        "m.relates_to": { rel_type: "m.replace", event_id },
      };
      events.push(make.message(target.sender, time, edit));
    } else {
      target = make.message(sender, time, kind === 2 ? { "m.relates_to": { "m.in_reply_to": { event_id } } } : {});
      events.push(target);
    }
  }
  return { events, lastEventAt: time, lastMessageAt, lastItemId: target.event_id, lastItemAt: target.origin_server_ts };
}
