import { useAction, useClient, useRooms, useSession, useSyncStatus } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { DialogHost } from "../../react/src/controls/dialog.js";
import { VerificationDialog } from "../../react/src/encryption/verification-dialog.js";
import { Conversation } from "./conversation.js";
import { NextStep } from "./next-step.js";
import { RoomList } from "./room-list.js";
import { SignIn } from "./sign-in.js";

export function Inbox(): ReactNode {
  const client = useClient();
  const { status } = useSession();
  const sync = useSyncStatus();
  const rooms = useRooms().filter((room) => room.membership === "join" && !room.isSpace);
  const [roomId, setRoomId] = useState(() => decodeURIComponent(location.hash.slice(1)));
  const signOut = useAction(client.signOut);
  const open = rooms.find(({ id }) => id === roomId);

  if (status === "restoring") return null;
  if (status === "signed-out" || status === "soft-logout") return <SignIn notice={signOut.error?.message} />;
  return (
    <DialogHost>
      <header>
        {open && <button onClick={() => setRoomId("")}>Back</button>}
        <h1 className="title">{open?.name ?? "Matrix inbox"}</h1>
        {!open && <button onClick={() => signOut.run()}>Sign out</button>}
      </header>
      {sync.error && (
        <p className="alert" role="status">
          {sync.status === "offline" ? "Offline. Reconnecting…" : sync.error.message}
        </p>
      )}
      <NextStep />
      <VerificationDialog />
      {open ? (
        <Conversation key={open.id} room={client.room(open.id)} />
      ) : (
        <RoomList rooms={rooms} onOpen={setRoomId} />
      )}
    </DialogHost>
  );
}
