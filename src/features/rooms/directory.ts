import { getMutualRooms, queryPublicRooms, searchUserDirectory } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient } from "../../client/runtime.js";
import { checkServerName, checkUserId, isRoomId, isUserId } from "../../protocol/identifier-grammar.js";
import { mxcAt } from "../../protocol/identifiers.js";
import { arrayAt, at, compact, stringAt } from "../../protocol/json.js";
import { previewIn, type RoomPreview } from "../../protocol/room-preview.js";
import { createPagedList, type PagedList } from "../../stores/paged-list.js";
import { firstSupported, unstable } from "../older-endpoints.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface PublicRoomsOptions {
  /** Looked for in names, topics and aliases. */
  readonly text?: string;
  /** Whose directory to read. Default: the homeserver's. */
  readonly server?: string;
  /** Only spaces, or only ordinary rooms. Default: every type. */
  readonly isSpace?: boolean;
  readonly pageSize?: number;
}

export interface FoundUsers {
  readonly users: readonly { readonly userId: string; readonly displayName?: string; readonly avatarUrl?: string }[];
  /** There are more. This search has no pages, so raise `limit` or narrow the text. */
  readonly limited: boolean;
}

/** A server's room directory, the largest rooms first. */
export function publicRooms(client: Client, options: PublicRoomsOptions = {}): PagedList<RoomPreview> {
  checkClient(client);
  if (typeof options !== "object") throw new TypeError("Give the text as publicRooms(client, { text }).");
  const { text, server, isSpace, pageSize: limit = 30 } = options;
  if (server !== undefined) checkServerName(server);
  const filter = {
    generic_search_term: text?.trim() || undefined,
    room_types: isSpace === undefined ? undefined : [isSpace ? "m.space" : null],
  };
  return memoizeWeaklyFor(client, ["public-rooms", server, filter, limit], (runtime) =>
    createPagedList<RoomPreview>(
      runtime,
      async (since, signal) => {
        const page = await client.request(queryPublicRooms({ server, body: { filter, limit, since } }), { signal });
        const items = arrayAt(page, "chunk").flatMap((room) => previewIn(room) ?? []);
        return { items, next: stringAt(page, "next_batch") || undefined };
      },
      ({ id }) => id,
    ),
  );
}

/** Searches user IDs and display names, among those whom the server lets the user find. */
export async function searchUsers(
  client: Client,
  text: string,
  { limit, signal }: ActionOptions & { readonly limit?: number } = {},
): Promise<FoundUsers> {
  checkClient(client);
  if (typeof text !== "string")
    throw new TypeError(`The text to search for must be a string, but it is ${typeof text}.`);
  if (!text.trim()) return { users: [], limited: false };
  const answer = await client.request(searchUserDirectory({ body: { search_term: text.trim(), limit } }), { signal });
  const users = arrayAt(answer, "results").flatMap((user) => {
    const userId = at(user, "user_id");
    if (!isUserId(userId)) return [];
    return compact({ userId, displayName: stringAt(user, "display_name"), avatarUrl: mxcAt(user, "avatar_url") });
  });
  return { users, limited: at(answer, "limited") === true };
}

/** The IDs of the rooms that both the user and `userId` have joined. */
export function mutualRooms(client: Client, userId: string): PagedList<string> {
  checkClient(client);
  return memoizeWeaklyFor(client, ["mutual-rooms", checkUserId(userId)], (runtime) =>
    createPagedList<string>(
      runtime,
      async (from, signal) => {
        const call = getMutualRooms({ user_id: userId, from });
        const older = { ...call, query: { ...call.query, batch_token: from } };
        const page = await firstSupported(
          () => client.request(call, { signal }),
          () => client.request(unstable(older, "uk.half-shot.msc2666/user/mutual_rooms"), { signal }),
        );
        const next = stringAt(page, "next_batch") || stringAt(page, "next_batch_token") || undefined;
        return { items: arrayAt(page, "joined").filter(isRoomId), next };
      },
      (id) => id,
    ),
  );
}
