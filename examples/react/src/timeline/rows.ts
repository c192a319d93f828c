import { isPoll, type EventItem, type TimelineItem } from "matrix-stores";

const MESSAGES = ["m.room.message", "m.sticker", "m.room.encrypted"];
const SAME_BREATH_MS = 5 * 60_000;

export function isMessage(item: TimelineItem | undefined): item is EventItem {
  return item?.kind === "event" && item.stateKey === undefined && (MESSAGES.includes(item.type) || isPoll(item));
}

export function isTarget(item: TimelineItem, target: string): boolean {
  return item.kind === "event" && (item.eventId === target || item.key === target);
}

/** Whether a message goes under the name and avatar of the one before. */
export function continues(before: TimelineItem | undefined, item: EventItem): boolean {
  if (!isMessage(before) || before.sender !== item.sender) return false;
  // The mark of a verified sender is beside the name, and must not seem to cover what follows it.
  const losesMark = before.trust === "verified" && item.trust !== "verified" && item.sendState === "confirmed";
  return !losesMark && item.timestamp - before.timestamp < SAME_BREATH_MS;
}

/** The items that get a row, with the read marker after `lastRead`. */
export function toRows(
  items: readonly TimelineItem[],
  lastRead: string | undefined,
  isComplete: boolean,
): TimelineItem[] {
  const rows = items.flatMap((item): TimelineItem[] => {
    if (item.kind === "read-marker") return [];
    const marker =
      lastRead !== undefined && isTarget(item, lastRead) ? [{ kind: "read-marker", key: "read-marker" } as const] : [];
    return item.kind !== "event" || item.change || isMessage(item) ? [item, ...marker] : marker;
  });
  // The scroll position is held by the top row, and a leading divider would carry it up above each new page.
  return !isComplete && rows[0]?.kind === "day" ? rows.slice(1) : rows;
}
