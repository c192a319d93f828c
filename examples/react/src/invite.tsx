import { joinRoomById, leaveRoom } from "matrix-stores/api";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "./alert.js";
import { useAction } from "./use-action.js";

export function Invite({ roomId }: { roomId: string }): ReactNode {
  const client = useClient();
  const { run, busy, error } = useAction();
  const join = (): void => run(() => client.request(joinRoomById({ roomId })));
  const decline = (): void => run(() => client.request(leaveRoom({ roomId })));

  return (
    <div className="placeholder">
      <p>You are invited to this room.</p>
      <button className="primary" disabled={busy} onClick={join}>
        Join
      </button>{" "}
      <button disabled={busy} onClick={decline}>
        Decline
      </button>
      <Alert message={error} />
    </div>
  );
}
