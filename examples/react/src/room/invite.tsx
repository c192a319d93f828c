import { acceptInvite, rejectInvite, type RoomSummary } from "matrix-stores";
import { useAction, useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { Avatar } from "../controls/avatar.js";

export function Invite({ summary }: { summary: RoomSummary }): ReactNode {
  const { id: roomId, name, avatarUrl, inviter = "Someone" } = summary;
  const room = useClient().room(roomId);
  const { run, pending, error } = useAction();
  const join = (): void => run(() => acceptInvite(room));
  const decline = (): void => run(() => rejectInvite(room));

  return (
    <div className="placeholder">
      <Avatar id={roomId} name={name} url={avatarUrl} size={72} />
      <p>
        {inviter} has invited you to <strong>{name}</strong>.
      </p>
      <div className="buttons">
        <button className="primary" disabled={pending} onClick={join}>
          Join
        </button>
        <button disabled={pending} onClick={decline}>
          Decline
        </button>
      </div>
      <Alert message={error?.message} />
    </div>
  );
}
