import type { Room } from "matrix-stores";
import { acknowledgeIdentity, changedIdentities$, identity$ } from "matrix-stores/crypto";
import { useAction, useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { usePeople, type Person } from "../room/use-people.js";

export function IdentityChanges({ room }: { room: Room }): ReactNode {
  const userIds = useStore(changedIdentities$(room));
  // Names take the member list, which is not worth loading for every room.
  return userIds.length > 0 && <Warnings roomId={room.id} userIds={userIds} />;
}

function Warnings({ roomId, userIds }: { roomId: string; userIds: readonly string[] }): ReactNode {
  return usePeople(roomId, userIds).map((person) => <Warning key={person.userId} {...person} />);
}

function Warning({ userId, name }: Person): ReactNode {
  const client = useClient();
  const { run, error } = useAction();
  const wasVerified = useStore(identity$(client, userId)) === "changed-since-verified";
  return (
    <div className="banner" role="alert">
      <p>
        The identity of <bdi>{name}</bdi> ({userId}) has changed{wasVerified && " since you verified them"}. They may
        have reset their keys, or this may be someone else. Your messages wait until you accept it.
      </p>
      <button onClick={() => run(() => acknowledgeIdentity(client, userId))}>Accept new identity</button>
      <Alert message={error?.message} />
    </div>
  );
}
