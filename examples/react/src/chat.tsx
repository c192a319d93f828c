import { MessagesSquare } from "lucide-react";
import { useRooms } from "matrix-stores/react";
import type { ReactNode } from "react";
import { DialogHost } from "./controls/dialog.js";
import { VerificationDialog } from "./encryption/verification-dialog.js";
import { RoomView } from "./room/room-view.js";
import { Sidebar } from "./rooms/sidebar.js";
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
      <DialogHost>
        <Sidebar openId={open?.id}>{children}</Sidebar>
      </DialogHost>
      <VerificationDialog />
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
