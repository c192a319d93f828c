import { MessagesSquare } from "lucide-react";
import { useRooms } from "matrix-stores/react";
import type { ReactNode } from "react";
import { RoomView } from "./room/room-view.js";
import { RoomList } from "./rooms/room-list.js";
import { useRoute } from "./route.js";
import { SyncStatus } from "./sync-status.js";

/** `children` go below the room list. */
export function Chat({ children }: { children: ReactNode }): ReactNode {
  const rooms = useRooms();
  const route = useRoute();
  const open = rooms.find((room) => room.id === route.room);
  const unread = rooms.reduce((sum, room) => sum + room.notificationCount, 0);

  return (
    <div className="chat" data-room-open={open !== undefined}>
      <title>{`${unread > 0 ? `(${unread}) ` : ""}${open?.name ?? "matrix-stores chat"}`}</title>
      <SyncStatus />
      <aside className="sidebar" aria-label="Rooms and account">
        <header className="bar">
          <h2>Rooms</h2>
        </header>
        <RoomList rooms={rooms} openId={open?.id} />
        <footer className="bar">{children}</footer>
      </aside>
      <main>
        {open ? (
          <RoomView key={open.id} summary={open} />
        ) : (
          <div className="placeholder">
            <MessagesSquare size={40} />
            <h1>Choose a room</h1>
          </div>
        )}
      </main>
    </div>
  );
}
