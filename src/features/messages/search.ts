import { search } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient, type Runtime } from "../../client/runtime.js";
import { readIgnoredUsers, readUserId } from "../../log/account-data.js";
import { Decoder } from "../../log/decoder.js";
import { MEMBER, readRoomState } from "../../log/room-state.js";
import type { RoomEvent } from "../../protocol/events.js";
import { checkRoomId, checkUserId, isRoomId } from "../../protocol/identifier-grammar.js";
import { arrayAt, at, compact, numberAt, stringAt, stringsAt } from "../../protocol/json.js";
import { isNoticeRoom, isServerNotice } from "../../protocol/server-notices.js";
import type { Reader } from "../../storage/transaction.js";
import { createPagedList, type PagedList } from "../../stores/paged-list.js";

export interface SearchOptions {
  /** Default: every room that the user is or was in. */
  readonly roomIds?: readonly string[];
  readonly senders?: readonly string[];
  /** Default: `"recent"`. Synapse gives only one page by `"rank"`. */
  readonly order?: "recent" | "rank";
  readonly pageSize?: number;
}

export interface SearchResult {
  /** The event's ID, which `timeline({ around })` takes. */
  readonly id: string;
  readonly roomId: string;
  /** As it was sent. Edits are not applied. */
  readonly event: RoomEvent;
  readonly senderName: string;
  readonly rank?: number;
  /** The words to mark, which can differ from those that were searched for. */
  readonly highlights: readonly string[];
}

/** The server's search of message bodies. It cannot see into encrypted rooms. */
export function searchMessages(client: Client, text: string, options: SearchOptions = {}): PagedList<SearchResult> {
  checkClient(client);
  if (typeof text !== "string")
    throw new TypeError(`The text to search for must be a string, but it is ${typeof text}.`);
  const { roomIds, senders, order = "recent", pageSize = 20 } = options;
  const criteria = {
    search_term: text.trim(),
    keys: ["content.body" as const],
    order_by: order,
    filter: { rooms: roomIds?.map(checkRoomId), senders: senders?.map(checkUserId), limit: pageSize },
    event_context: { before_limit: 0, after_limit: 0, include_profile: true },
  };
  const body = { search_categories: { room_events: criteria } };
  return memoizeWeaklyFor(client, ["search", criteria], (runtime) =>
    createPagedList<SearchResult>(
      runtime,
      async (from, signal) => {
        if (!criteria.search_term) return { items: [], next: undefined };
        const answer = await client.request(search({ next_batch: from, body }), { signal });
        const page = at(answer, "search_categories", "room_events");
        const items = await runtime.database.read((reader) => resultsIn(page, reader, runtime));
        return { items, next: stringAt(page, "next_batch") };
      },
      ({ id }) => id,
    ),
  );
}

async function resultsIn(page: unknown, reader: Reader, { naming, report }: Runtime): Promise<SearchResult[]> {
  const decoder = new Decoder("search results", await readUserId(reader), report);
  const ignored = await readIgnoredUsers(reader);
  const highlights = stringsAt(page, "highlights");
  const results: SearchResult[] = [];
  for (const hit of arrayAt(page, "results")) {
    const roomId = at(hit, "result", "room_id");
    const [event] = decoder.timeline([at(hit, "result")]);
    if (!event || !isRoomId(roomId) || ignored.has(event.sender)) continue;
    if (isServerNotice(event) && !isNoticeRoom((await reader.get("rooms", roomId))?.accountData)) continue;
    const { sender } = event;
    const content = { displayname: stringAt(hit, "context", "profile_info", sender, "displayname") };
    const state = await readRoomState(reader, roomId);
    const senderName = naming.member(await state.profile(sender, { type: MEMBER, sender, state_key: sender, content }));
    results.push(compact({ id: event.event_id, roomId, event, senderName, rank: numberAt(hit, "rank"), highlights }));
  }
  return results;
}
