import type { Client, RoomEvent } from "matrix-stores";
import { distinctUntilChanged, map } from "rxjs";
import { printable } from "./printable.js";

/** Prints each new message, and says when the connection comes and goes. */
export function tailMessages(client: Client): void {
  let names = new Map<string, string>();
  client.rooms$.subscribe((rooms) => (names = new Map(rooms.map(({ id, name }) => [id, name]))));

  client.events$.subscribe(({ roomId, event }) => {
    const text = textOf(event);
    if (text === undefined) return;
    const time = new Date(event.origin_server_ts).toLocaleTimeString();
    console.log(printable(`${time} [${names.get(roomId) ?? roomId}] ${event.sender}: ${text}`));
  });

  client.sync$
    .pipe(
      map(({ status }) => status),
      distinctUntilChanged(),
    )
    .subscribe((status) => {
      if (status === "live") console.log("Waiting for messages.");
      if (status === "offline") console.error("Offline. Still trying.");
    });
}

function textOf({ type, content }: RoomEvent): string | undefined {
  if (type === "m.room.encrypted") return "(encrypted)";
  return type === "m.room.message" && typeof content.body === "string" ? content.body : undefined;
}
