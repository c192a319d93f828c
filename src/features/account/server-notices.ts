import { of, switchMap } from "rxjs";
import { getOneRoomEvent } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import type { Runtime } from "../../client/runtime.js";
import { hasErrcode } from "../../http/errors.js";
import { readRoomLog } from "../../log/room-log.js";
import { readRoomState } from "../../log/room-state.js";
import { isEventId } from "../../protocol/identifier-grammar.js";
import { compact, stringAt, stringsAt } from "../../protocol/json.js";
import { isServerNotice, SERVER_NOTICE_TAG } from "../../protocol/server-notices.js";
import { derived } from "../../reactive/derived.js";
import { loaded, type Store } from "../../reactive/store.js";
import { createFetched } from "../fetched-store.js";

/** Something that the server wants the user to know for as long as it is pinned. */
export interface ServerNotice {
  /** The event's ID. */
  readonly id: string;
  readonly roomId: string;
  readonly body: string;
  /** Such as `m.server_notice.usage_limit_reached`. */
  readonly type?: string;
  readonly limitType?: string;
  /** A `mailto:`, `matrix:`, `tel:` or web address. */
  readonly adminContact?: string;
}

export { isServerNotice, SERVER_NOTICE_TAG };

const PINS = "m.room.pinned_events";
const MAX_NOTICES = 20;

/** The ID of the room in which the server writes to the user, once it has been joined. */
export function serverNoticeRoom$(client: Client): Store<string | undefined> {
  return memoizeWeaklyFor(client, ["server-notice-room"], ({ report }) =>
    derived(
      report,
      [client.rooms$],
      (rooms) =>
        rooms.find(
          ({ membership, tags }) => membership === "join" && tags?.some(({ name }) => name === SERVER_NOTICE_TAG),
        )?.id,
    ),
  );
}

/** The pinned notices, for a banner. Anyone can send what looks like a notice, so only the notices room counts. */
export function serverNotices$(client: Client): Store<readonly ServerNotice[]> {
  const room$ = serverNoticeRoom$(client);
  return memoizeWeaklyFor(client, ["server-notices"], (runtime) =>
    createFetched<readonly ServerNotice[]>(client, {
      empty: [],
      async load(signal) {
        const roomId = await loaded(room$);
        return roomId === undefined ? [] : loadNotices(runtime, roomId, signal);
      },
      follow: (fetched) =>
        room$
          .pipe(switchMap((roomId) => (roomId === undefined ? of(undefined) : client.room(roomId).state$(PINS))))
          .subscribe(() => void fetched.refresh()),
    }),
  ).store;
}

async function loadNotices(
  { database, request }: Runtime,
  roomId: string,
  signal: AbortSignal,
): Promise<ServerNotice[]> {
  const pinned = await database.read(async (reader) => {
    const [state, log] = await Promise.all([readRoomState(reader, roomId), readRoomLog(reader, roomId)]);
    const ids = [...new Set(stringsAt(await state.event(PINS), "content", "pinned"))].filter(isEventId);
    return Promise.all(ids.slice(-MAX_NOTICES).map(async (id) => ({ id, stored: await log.find(id) })));
  });
  const notices = pinned.map(async ({ id, stored }) => {
    const event =
      stored ??
      (await request(getOneRoomEvent({ roomId, eventId: id }), { signal }).catch((error: unknown) => {
        if (!hasErrcode(error, "M_NOT_FOUND", "M_FORBIDDEN")) throw error;
      }));
    const text = (key: string): string | undefined => stringAt(event, "content", key);
    const [body, contact] = [text("body"), text("admin_contact")];
    if (!isServerNotice(event) || body === undefined) return [];
    return compact({
      id,
      roomId,
      body,
      type: text("server_notice_type"),
      limitType: text("limit_type"),
      // Apps show this as a link, so schemes such as `javascript:` are dropped.
      adminContact: /^(mailto|matrix|tel|https?):/i.test(contact ?? "") ? contact : undefined,
    });
  });
  return (await Promise.all(notices)).flat();
}
