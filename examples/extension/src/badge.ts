import { loaded, type Client, type RoomSummary } from "matrix-stores";
import { distinctUntilChanged, from, map, switchMap } from "rxjs";

export function showUnreadBadge(client: Client): void {
  // The browser keeps the badge while the worker is away, so the empty list from before restoring must not clear it.
  from(loaded(client.rooms$))
    .pipe(
      switchMap(() => client.rooms$),
      map(badgeText),
      distinctUntilChanged(),
    )
    .subscribe((text) => void chrome.action.setBadgeText({ text }));
}

function badgeText(rooms: readonly RoomSummary[]): string {
  const unread = rooms.reduce((sum, room) => sum + room.notificationCount, 0);
  return unread > 99 ? "99+" : String(unread || "");
}
