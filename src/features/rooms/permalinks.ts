import { getRoomIdByAlias } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { abortable } from "../../http/waiting.js";
import { isRoomAlias } from "../../protocol/identifier-grammar.js";
import { at, stringAt } from "../../protocol/json.js";
import { formatLink, type LinkFormat } from "../../protocol/links.js";
import { routingServers } from "../../protocol/routing.js";
import { loaded } from "../../reactive/store.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface PermalinkOptions extends ActionOptions {
  readonly eventId?: string;
  /** Default: `"matrix.to"`. */
  readonly format?: LinkFormat;
}

/** A link to a room, by its alias if that still leads there, or to one of its events. It works offline too. */
export async function permalink(room: Room, { eventId, format, signal }: PermalinkOptions = {}): Promise<string> {
  const alias = eventId === undefined ? await verifiedAlias(room, signal) : undefined;
  return formatLink(alias ? { id: alias } : { id: room.id, eventId, via: await viaServers(room, { signal }) }, format);
}

/** Up to three servers through which others can reach a room. */
export async function viaServers(room: Room, { signal }: ActionOptions = {}): Promise<string[]> {
  const reading = Promise.all([loaded(room.members$), loaded(room.state$("m.room.server_acl"))]);
  const [members, acl] = await abortable(reading, signal);
  const joined = members.filter(({ membership }) => membership === "join");
  return routingServers(joined, acl?.content);
}

async function verifiedAlias(room: Room, signal: AbortSignal | undefined): Promise<string | undefined> {
  const roomAlias = at((await loaded(room.state$("m.room.canonical_alias")))?.content, "alias");
  if (!isRoomAlias(roomAlias)) return undefined;
  const answer = await runtimeOf(room)
    .request(getRoomIdByAlias({ roomAlias }), { signal, retries: 0 })
    // The room's ID makes as good a link.
    .catch(() => signal?.throwIfAborted());
  return stringAt(answer, "room_id") === room.id ? roomAlias : undefined;
}
