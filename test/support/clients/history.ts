import { failure, type createScript } from "matrix-stores/testing";
import type { RoomEvent } from "matrix-stores";

/** Answers /messages, /context and /event from a list of events. The token `t<n>` is the place before event `n`. */
export function serveHistory(
  script: ReturnType<typeof createScript>,
  events: RoomEvent[],
  overlap: () => number = () => 0,
) {
  const indexOf = (path: string) =>
    events.findIndex((event) => event.event_id === decodeURIComponent(path.split("/").at(-1)));
  script.on(/\/messages$/, ({ url }) => {
    const token = url.searchParams.get("from") ?? `t${events.length}`;
    const [from, limit] = [token.startsWith("t") ? Number(token.slice(1)) : 0, Number(url.searchParams.get("limit"))];
    if (url.searchParams.get("dir") === "f") {
      const to = Math.min(events.length, from + limit);
      return { chunk: events.slice(Math.max(0, from - overlap()), to), end: to > from ? `t${to}` : undefined };
    }
    const to = Math.max(0, from - limit);
    return { chunk: events.slice(to, from + overlap()).reverse(), end: to > 0 ? `t${to}` : undefined };
  });
  script.on(/\/context\//, ({ path }) => {
    const index = indexOf(path);
    if (index < 0) return failure(404, "M_NOT_FOUND");
    const [start, end] = [Math.max(0, index - 5), Math.min(events.length, index + 6)];
    const sides = { events_before: events.slice(start, index).reverse(), events_after: events.slice(index + 1, end) };
    return { event: events[index], ...sides, start: `t${start}`, end: `t${end}` };
  });
  script.on(/\/event\//, ({ path }) => events[indexOf(path)] ?? failure(404, "M_NOT_FOUND"));
  /** The timeline of a sync that brings only these events. */
  return (from: number, to = events.length, limited = true) => ({
    timeline: { events: events.slice(from, to), limited, prev_batch: `t${from}` },
  });
}
