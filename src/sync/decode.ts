import { invalidAnswer } from "../http/errors.js";
import { Decoder, type DataEvent } from "../log/decoder.js";
import type { RoomUpdate, Section } from "../log/room-update.js";
import { hasStateKey, InvalidEventError, type RoomEvent, type StateEvent } from "../protocol/events.js";
import { isStorableRoomId } from "../protocol/identifiers.js";
import {
  arrayAt,
  at,
  compact,
  entriesAt,
  isObject,
  numberAt,
  objectAt,
  stringAt,
  stringsAt,
} from "../protocol/json.js";
import type { Report } from "../reactive/store.js";
import type { Receipt, UnreadCounts } from "../storage/records.js";
import type { Writer } from "../storage/transaction.js";
import type { Broadcast } from "./broadcast.js";

/** A room that is in several sections ends up as the last of them says. */
const SECTIONS = ["leave", "knock", "invite", "join"] as const;

export interface SyncBatch {
  readonly token: string;
  readonly accountData: readonly DataEvent[];
  readonly broadcast: Broadcast;
  /** More to store along with the token. It runs before the rooms of that transaction are written. */
  readonly alongside?: (writer: Writer) => Promise<void> | undefined;
  /** Each is decoded when its turn comes, so that a large response is not one long task. */
  readonly rooms: ReadonlyMap<string, () => RoomUpdate[]>;
}

export function decodeSync(response: unknown, me: string, report: Report): SyncBatch {
  const token = stringAt(response, "next_batch");
  if (!token) throw invalidAnswer("The answer to /sync", "next_batch");
  const rooms = new Map<string, () => RoomUpdate[]>();
  for (const section of SECTIONS) {
    for (const [roomId, room] of entriesAt(response, "rooms", section)) {
      if (!isObject(room) || !isStorableRoomId(roomId)) {
        report(new InvalidEventError(`Skipped room ${roomId}: its ${section} section is malformed.`));
        continue;
      }
      const earlier = rooms.get(roomId);
      rooms.set(roomId, () => [...(earlier?.() ?? []), decodeRoom(section, room, new Decoder(roomId, me, report), me)]);
    }
  }
  const accountData = new Decoder("account data", me, report).data(arrayAt(response, "account_data", "events"));
  const broadcast = {
    presence: new Decoder("presence", me, report).sent(arrayAt(response, "presence", "events")),
    toDevice: new Decoder("to-device messages", me, report).sent(arrayAt(response, "to_device", "events")),
    devicesChanged: stringsAt(response, "device_lists", "changed"),
    devicesLeft: stringsAt(response, "device_lists", "left"),
  };
  return { token, rooms, accountData, broadcast };
}

export function decodeRoom(section: Section, room: unknown, decoder: Decoder, me: string): RoomUpdate {
  const events = decoder.timeline(arrayAt(room, "timeline", "events"));
  const ephemeral = decoder.data(arrayAt(room, "ephemeral", "events"));
  const typing = ephemeral.findLast((event) => event.type === "m.typing");
  const heroes = at(room, "summary", "m.heroes");
  return {
    section,
    state: stateChanges(section, room, events, decoder),
    timeline: {
      events,
      limited: at(room, "timeline", "limited") === true,
      from: stringAt(room, "timeline", "prev_batch"),
    },
    members: compact({
      heroes: Array.isArray(heroes) ? stringsAt(heroes) : undefined,
      joinedCount: numberAt(room, "summary", "m.joined_member_count"),
      invitedCount: numberAt(room, "summary", "m.invited_member_count"),
    }),
    unread: unreadCounts(room),
    serverTime: serverTimeIn(room, me),
    accountData: decoder.data(arrayAt(room, "account_data", "events")),
    receipts: ephemeral.flatMap(receiptsIn),
    typing: typing && stringsAt(typing.content, "user_ids").filter((userId) => userId !== me),
  };
}

/** Servers differ on `state_after`, and on its name, so each room of each response decides for itself. */
function stateChanges(section: Section, room: unknown, timeline: readonly RoomEvent[], decoder: Decoder): StateEvent[] {
  if (section === "invite" || section === "knock") return decoder.state(arrayAt(room, `${section}_state`, "events"));
  const after = objectAt(room, "state_after") ?? objectAt(room, "org.matrix.msc4222.state_after");
  if (after) return decoder.state(arrayAt(after, "events"));
  return [...decoder.state(arrayAt(room, "state", "events")), ...timeline.filter(hasStateKey)];
}

/** Our own server stamped the user's join, and says how long ago that was. */
function serverTimeIn(room: unknown, me: string): number | undefined {
  for (const [, part] of entriesAt(room)) {
    const own = arrayAt(part, "events").find((event) => at(event, "state_key") === me && at(event, "sender") === me);
    const [stamp, age] = [numberAt(own, "origin_server_ts"), numberAt(own, "unsigned", "age")];
    if (stamp !== undefined && age !== undefined) return stamp + age;
  }
  return undefined;
}

function unreadCounts(room: unknown): Map<string, UnreadCounts> | undefined {
  const main = objectAt(room, "unread_notifications");
  if (!main) return undefined;
  return new Map(
    [["main", main] as const, ...entriesAt(room, "unread_thread_notifications")].map(([thread, counts]) => [
      thread,
      {
        notificationCount: numberAt(counts, "notification_count") ?? 0,
        highlightCount: numberAt(counts, "highlight_count") ?? 0,
      },
    ]),
  );
}

export function receiptsIn(event: DataEvent): Receipt[] {
  if (event.type !== "m.receipt") return [];
  return entriesAt(event.content).flatMap(([eventId, byType]) =>
    entriesAt(byType).flatMap(([type, byUser]) =>
      entriesAt(byUser).map(([userId, receipt]) =>
        compact({ eventId, type, userId, thread: stringAt(receipt, "thread_id"), timestamp: numberAt(receipt, "ts") }),
      ),
    ),
  );
}
