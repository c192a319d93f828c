import type { RoomSummary } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { memo, type ReactNode } from "react";
import { roomHref } from "./route.js";

export function RoomList({ rooms, openId }: { rooms: readonly RoomSummary[]; openId?: string }): ReactNode {
  const { status } = useStore(useClient().sync$);
  return (
    <nav className="rooms" aria-label="Rooms">
      {rooms.length === 0 && status === "live" && <p className="placeholder">You are in no rooms yet.</p>}
      <ul>
        {rooms.map((room) => (
          <RoomRow key={room.id} room={room} open={room.id === openId} />
        ))}
      </ul>
    </nav>
  );
}

// A summary that did not change keeps its identity, so `memo` skips every row but the one that did.
const RoomRow = memo(function RoomRow({ room, open }: { room: RoomSummary; open: boolean }) {
  return (
    <li>
      <a href={roomHref(room.id)} aria-current={open ? "page" : undefined}>
        <span className="title">{room.name}</span>
        {room.membership === "invite" && <span className="badge highlight">Invite</span>}
        {room.notificationCount > 0 && (
          <span className={room.highlightCount > 0 ? "badge highlight" : "badge"}>
            {room.notificationCount}
            <span className="visually-hidden"> unread</span>
          </span>
        )}
      </a>
    </li>
  );
});
