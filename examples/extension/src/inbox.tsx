import { useClient, useRooms, useSession, useSyncStatus } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { Conversation } from "./conversation.js";
import { SignIn } from "./sign-in.js";

export function Inbox(): ReactNode {
  const client = useClient();
  const { status } = useSession();
  const sync = useSyncStatus();
  const rooms = useRooms().filter((room) => room.membership === "join" && !room.isSpace);
  const [roomId, setRoomId] = useState(() => decodeURIComponent(location.hash.slice(1)));
  const [problem, setProblem] = useState("");
  const open = rooms.find(({ id }) => id === roomId);
  const signOut = (): void => void client.signOut().catch((error: Error) => setProblem(error.message));

  if (status === "restoring") return null;
  if (status === "signed-out" || status === "soft-logout") return <SignIn notice={problem} />;
  return (
    <>
      <header>
        {open && <button onClick={() => setRoomId("")}>Back</button>}
        <h1>{open?.name ?? "Matrix inbox"}</h1>
        {!open && <button onClick={signOut}>Sign out</button>}
      </header>
      {sync.error && <p role="status">{sync.status === "offline" ? "Offline. Reconnecting…" : sync.error.message}</p>}
      {open ? (
        <Conversation key={open.id} room={client.room(open.id)} />
      ) : (
        <nav aria-label="Rooms">
          {rooms.map(({ id, name, preview, notificationCount, highlightCount }) => (
            <button key={id} onClick={() => setRoomId(id)}>
              <strong>{name}</strong>
              {notificationCount > 0 && (
                <span className={highlightCount > 0 ? "count mention" : "count"}>{notificationCount}</span>
              )}
              <small>{preview?.body && `${preview.senderName}: ${preview.body}`}</small>
            </button>
          ))}
          {rooms.length === 0 && <p>{sync.status === "live" ? "You are in no rooms." : "Loading your rooms…"}</p>}
        </nav>
      )}
    </>
  );
}
