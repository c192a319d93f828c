import { isMemberEvent, membershipOf, previousMembershipOf, type RoomEvent } from "../protocol/events.js";
import type { LogWriter } from "./log-writer.js";
import { MAIN } from "./room-log.js";
import { MEMBER, type RoomState } from "./room-state.js";

/**
 * A user who is not in a room is shown only some of its events, and joining reveals the rest. This cuts the main log back
 * to where they left, so that a new join's timeline continues it or follows a gap. The other logs are made again when opened.
 */
export async function dropAbsence(log: LogWriter, me: string): Promise<void> {
  const chunks = log.chunksOf(MAIN);
  const departure = departureIn(await log.eventsIn(chunks), me);
  for (const name of log.names()) if (name !== MAIN || departure === "never-joined") log.drop(name);
  if (typeof departure !== "object") return;
  for (const info of [...chunks].reverse()) {
    const chunk = await log.read(info);
    const end = chunk.events.findIndex((event) => event.event_id === departure.event_id) + 1;
    if (end < chunk.events.length) log.rewrite(info, { ...chunk, events: chunk.events.slice(0, end) });
    if (end > 0) return;
    log.amend(info.id, { from: undefined, gap: undefined });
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
export async function keepSenders(log: LogWriter, state: RoomState): Promise<void> {
  for (const info of log.allChunks()) {
    const chunk = await log.read(info);
    const unnamed = new Set(chunk.events.map((event) => event.sender));
    for (const member of chunk.senders) unnamed.delete(member.state_key);
    const members = await Promise.all(Array.from(unnamed, (userId) => state.event(MEMBER, userId)));
    const found = members.filter((member) => member !== undefined);
    if (found.length > 0) log.rewrite(info, { ...chunk, senders: [...chunk.senders, ...found] });
  }
}
