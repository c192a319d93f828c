import type { RoomEvent } from "matrix-stores";
import { createScript, failure, hang, member, state, text } from "matrix-stores/testing";
import { ada, me } from "../../../support/clients/clients.js";

const TIMELINE_LIMIT = 3;
const PAGE_LIMIT = 4;

/**
 * A homeserver with one stream of events, short timelines and short pages. A token is a place in the stream, and an
 * era. Only a catch-up is answered, so a test says when its clients sync.
 */
export function streamServer() {
  const script = createScript();
  const stream: { roomId: string; event: RoomEvent; isJoined: boolean }[] = [];
  let era = 0;
  const tokenAt = (place: number) => `${era}_${place}`;
  const placeOf = (token: string | null) => (token === null ? undefined : Number(token.split("_")[1]));
  const hasOldToken = ({ searchParams }: URL) =>
    ["since", "from", "to"].some((name) => searchParams.get(name)?.startsWith(`${era}_`) === false);
  const between = (roomId: string, from = 0, to = stream.length) =>
    stream.flatMap((one, place) => (one.roomId === roomId && place >= from && place < to ? { ...one, place } : []));
  const isJoined = (roomId: string, at?: number) => between(roomId, 0, at).at(-1)?.isJoined ?? false;
  const add = (roomId: string, event: RoomEvent, joins = isJoined(roomId)) => {
    if (between(roomId).length === 0 && event.type !== "m.room.create") add(roomId, state(ada, "m.room.create", {}));
    stream.push({ roomId, event: { ...event, origin_server_ts: Date.now() }, isJoined: joins });
    return event;
  };

  script.on(/\/sync$/, ({ url }) => {
    if (hasOldToken(url)) return failure(400, "M_UNKNOWN");
    if (url.searchParams.get("timeout") !== "0") return hang();
    const since = placeOf(url.searchParams.get("since"));
    const rooms = { join: {}, leave: {} };
    for (const roomId of new Set(stream.slice(since).map((one) => one.roomId))) {
      const own = between(roomId, since).filter(({ event }) => event.state_key === me);
      const isIn = isJoined(roomId);
      if (!isIn && (since === undefined || own.length === 0)) continue;
      // A room that has just been joined comes with its past, and one that has been left ends there.
      const isWhole = isIn && own.length > 0;
      const all = between(roomId, isWhole ? 0 : since, isIn ? undefined : own.at(-1).place + 1);
      const shown = all.slice(-TIMELINE_LIMIT);
      const earlier = all.slice(0, -TIMELINE_LIMIT).map(({ event }) => event);
      rooms[isIn ? "join" : "leave"][roomId] = {
        state: { events: earlier.filter((event) => event.state_key !== undefined) },
        timeline: {
          events: shown.map(({ event }) => event),
          limited: isWhole || earlier.length > 0,
          prev_batch: tokenAt(shown[0].place),
        },
      };
    }
    return Response.json({ rooms, next_batch: tokenAt(stream.length) });
  });

  script.on(/\/messages$/, ({ url, path }) => {
    if (hasOldToken(url)) return failure(400, "M_UNKNOWN");
    const roomId = decodeURIComponent(path.split("/").at(-2));
    const [from, to] = ["from", "to"].map((name) => placeOf(url.searchParams.get(name)));
    const isForward = url.searchParams.get("dir") === "f";
    const page = (isForward ? between(roomId, from, to) : between(roomId, to, from).reverse()).slice(0, PAGE_LIMIT);
    const last = page.at(-1);
    return { chunk: page.map(({ event }) => event), end: last && tokenAt(last.place + (isForward ? 1 : 0)) };
  });

  return {
    fetch: script.fetch,
    isJoined,
    say: (roomId: string) => add(roomId, text(ada, `m${stream.length}`)),
    toggleMembership(roomId: string) {
      const [before, membership] = isJoined(roomId) ? ["join", "leave"] : ["leave", "join"];
      const event = { ...member(me, { membership }), unsigned: { prev_content: { membership: before } } };
      return add(roomId, event, membership === "join");
    },
    forgetTokens: () => void era++,
  };
}
