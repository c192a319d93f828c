import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { newestFirst, readRoomLog, type Logs } from "../../log/room-log.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import type { Member } from "../../stores/member-list.js";
import { permissions$ } from "../rooms/permissions.js";
import { memberIndex$ } from "./member-index.js";
import { rankMembers, type Audience } from "./mention-ranking.js";

export interface MentionSuggestions {
  /** Joined and invited members, the best match first. Neither the user nor anyone ignored is among them. */
  readonly members: readonly Member[];
  /** `@room` matches too, and the user has the power to notify the room. */
  readonly room: boolean;
}

/** How many of the room's newest stored events say who spoke recently. */
const RECENT_EVENTS = 200;

/** Whom to suggest for what was typed after an `@`. Ask again at each keystroke. `limit` is 10 by default. */
export function mentionSuggestions$(
  room: Room,
  text: string,
  { limit = 10 }: { readonly limit?: number } = {},
): Store<MentionSuggestions> {
  if (typeof text !== "string") throw new TypeError(`The text to match must be a string, but it is ${typeof text}.`);
  if (!Number.isInteger(limit) || limit < 1) throw new TypeError("The limit must be a whole number, and at least 1.");
  const query = text.trim().replace(/^@/, "");
  return memoizeWeaklyFor(room, ["mention-suggestions", room.id, query, limit], ({ report }) =>
    derived(report, [memberIndex$(room), audience$(room), permissions$(room)], (index, audience, may) => ({
      members: rankMembers(index, query, limit, audience),
      room: "room".startsWith(query.toLowerCase()) && may.canNotifyRoom(),
    })),
  );
}

function audience$(room: Room): Store<Audience> {
  return memoizeWeaklyFor(room, ["mention-audience", room.id], (runtime) =>
    queryStore<Audience>(runtime, { speakers: [], excludes: () => false }, async (reader) => {
      const [me, ignored, log] = await Promise.all([
        readUserId(reader),
        readIgnoredUsers(reader),
        readRoomLog(reader, room.id),
      ]);
      return { speakers: await log.select(recentSpeakers), excludes: (userId) => userId === me || ignored.has(userId) };
    }),
  );
}

function recentSpeakers(logs: Logs): string[] {
  const speakers = new Set<string>();
  let seen = 0;
  for (const { events } of newestFirst(logs)) {
    for (const { sender, state_key } of events.toReversed()) {
      if (state_key === undefined) speakers.add(sender);
      if (++seen === RECENT_EVENTS) return [...speakers];
    }
  }
  return [...speakers];
}
