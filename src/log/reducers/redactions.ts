import type { RoomEvent } from "../../protocol/events.js";
import { at } from "../../protocol/json.js";
import { applyRedactions, embeddedEventIds, redactionsAmong } from "../../protocol/redaction.js";
import { eventsIn, mentioning } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { mapEvents } from "./chunks.js";
import { redactState } from "./state.js";

/**
 * Strips from the log and the state all that `arrived` redacts, and all of `arrived` that a stored redaction was
 * waiting for. A copy that the server has already stripped redacts our older copies too.
 */
export function applyStoredRedactions(records: RoomDraft, arrived: readonly RoomEvent[]): void {
  const { version } = records.room;
  const embedded = new Set<string>();
  for (const event of arrived) for (const id of embeddedEventIds(event)) embedded.add(id);
  const fresh = redactionsAmong(arrived, version);
  const nearby = eventsIn(records, mentioning(records, [...embedded, ...fresh.keys()]));
  const redactions = new Map([...redactionsAmong(nearby, version)].filter(([target]) => embedded.has(target)));
  for (const [target, redaction] of fresh) redactions.set(target, redaction);
  for (const event of arrived) {
    const because = at(event.unsigned, "redacted_because");
    if (because) redactions.set(event.event_id, because as RoomEvent);
  }
  if (redactions.size === 0) return;

  mapEvents(records, redactions.keys(), (event) => {
    const uris = redactions.has(event.event_id ?? "") && JSON.stringify(event.content).match(/mxc:[^"]+/g);
    if (uris) (records.redactedMedia ??= []).push(...uris);
    return applyRedactions(event, redactions, version);
  });
  const messages = new Set(nearby.filter((event) => event.state_key === undefined).map((event) => event.event_id));
  if ([...redactions.keys()].some((target) => !messages.has(target))) redactState(records, redactions);
}
