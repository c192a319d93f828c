import type { MatrixClient, Room } from "matrix-js-sdk";
import type { EventIds, ListedRoom } from "../page/contender.js";

/** It logs a lot, and the console would keep what it is given. */
export function silenceConsole(): void {
  for (const level of ["trace", "debug", "log", "info", "warn"] as const) console[level] = () => undefined;
}

export function listed(room: Room): ListedRoom {
  return { id: room.roomId, name: room.name, lastActivity: room.getLastActiveTimestamp() };
}

export function eventIdsIn(client: MatrixClient, roomId: string): EventIds {
  const events = client.getRoom(roomId)?.getLiveTimeline().getEvents() ?? [];
  return events.map((event) => event.getId());
}
