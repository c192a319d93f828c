import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { RoomList } from "./room-list.js";
import { RoomView } from "./room-view.js";
import { useOpenRoomId } from "./route.js";
import { SyncStatus } from "./sync-status.js";

/** `children` go above the room list. */
export function Chat({ children }: { children: ReactNode }): ReactNode {
  const rooms = useStore(useClient().rooms$);
  const openId = useOpenRoomId();
  const open = rooms.find((room) => room.id === openId);

  return (
    <div className="chat" data-room-open={open !== undefined}>
      <SyncStatus />
      <aside>
        <header>{children}</header>
        <RoomList rooms={rooms} openId={open?.id} />
      </aside>
      <main>{open ? <RoomView key={open.id} summary={open} /> : <p className="placeholder">Choose a room.</p>}</main>
    </div>
  );
}
