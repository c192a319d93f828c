import { loaded, type Client, type RoomSummary } from "matrix-stores";
import { distinctUntilChanged, from, map, switchMap } from "rxjs";

export function showUnreadBadge(client: Client): void {
  // The browser keeps the badge while the worker is away, so the empty list from before restoring must not clear it.
  const rooms$ = from(loaded(client.rooms$)).pipe(switchMap(() => client.rooms$));
  rooms$.pipe(map(badgeText), distinctUntilChanged()).subscribe((text) => void chrome.action.setBadgeText({ text }));
  rooms$
    .pipe(map(badgeColor), distinctUntilChanged())
    .subscribe((color) => void chrome.action.setBadgeBackgroundColor({ color }));
}

function badgeText(rooms: readonly RoomSummary[]): string {
  const unread = rooms.reduce((sum, room) => sum + room.notificationCount, 0);
  return unread > 99 ? "99+" : String(unread || "");
}

function badgeColor(rooms: readonly RoomSummary[]): string {
  return rooms.some((room) => room.highlightCount > 0) ? "#b3261e" : "#59616f";
}
