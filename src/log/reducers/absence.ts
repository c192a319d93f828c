import { isMemberEvent, membershipOf, previousMembershipOf, type RoomEvent } from "../../protocol/events.js";
import { allChunks, chunksOf, eventsIn, logNames, MAIN, readChunk, readChunks } from "../room-log.js";
import type { RoomDraft } from "../room-records.js";
import { memberEvents } from "../room-state.js";
import { amendChunk, dropChunks, rewriteChunk } from "./chunks.js";

/**
 * A user who is not in a room is shown only some of its events, and joining reveals the rest. This cuts the main log back
 * to where they left, so that a new join's timeline continues it or follows a gap. The other logs are made again when opened.
 */
export function dropAbsence(records: RoomDraft): void {
  const chunks = chunksOf(records, MAIN);
  const departure = departureIn(eventsIn(records, chunks), records.account.me);
  for (const name of logNames(records)) if (name !== MAIN || departure === "never-joined") dropChunks(records, name);
  if (typeof departure !== "object") return;
  for (const info of [...chunks].reverse()) {
    const chunk = readChunk(records, info);
    const end = chunk.events.findIndex((event) => event.event_id === departure.event_id) + 1;
    if (end < chunk.events.length) rewriteChunk(records, info, { ...chunk, events: chunk.events.slice(0, end) });
    if (end > 0) return;
    amendChunk(records, info.id, { from: undefined, gap: undefined });
  }
}

/** The event that ended the user's last join. */
function departureIn(events: readonly RoomEvent[], me: string): RoomEvent | "never-joined" | undefined {
  const own = events.filter((event) => isMemberEvent(event, me));
  const lastJoin = own.findLastIndex((event) => [membershipOf(event), previousMembershipOf(event)].includes("join"));
  const [joining, next] = [own[lastJoin], own[lastJoin + 1]];
  if (joining) return membershipOf(joining) === "join" ? next : joining;
  const wasOutside = next && (previousMembershipOf(next) ?? ["invite", "knock"].includes(membershipOf(next) ?? ""));
  return wasOutside ? "never-joined" : next;
}

/** Copies into each chunk the member events that name its senders, before the state that holds them is replaced. */
export function copySenderProfiles(records: RoomDraft): void {
  const chunks = readChunks(records, allChunks(records));
  const senders = [...new Set(chunks.flatMap(([, { events }]) => events.map((event) => event.sender)))];
  const members = memberEvents(records.state, senders).filter((member) => member !== undefined);
  for (const [info, chunk] of chunks) {
    const unnamed = new Set(chunk.events.map((event) => event.sender));
    for (const member of chunk.senders) unnamed.delete(member.state_key);
    const found = members.filter((member) => unnamed.has(member.state_key));
    if (found.length > 0) rewriteChunk(records, info, { ...chunk, senders: [...chunk.senders, ...found] });
  }
}
