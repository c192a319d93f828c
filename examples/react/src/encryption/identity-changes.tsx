import { acknowledgeIdentity, changedIdentities$, identity$ } from "matrix-stores/crypto";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { useConversation } from "../room/conversation-context.js";
import { usePeople, type Person } from "../room/use-people.js";

export function IdentityChanges(): ReactNode {
  const userIds = useStore(changedIdentities$(useConversation().room));
  // Names take the member list, which is not worth loading for every room.
  return userIds.length > 0 && <Warnings userIds={userIds} />;
}

function Warnings({ userIds }: { userIds: readonly string[] }): ReactNode {
  return usePeople(useConversation().room.id, userIds).map((person) => <Warning key={person.userId} {...person} />);
}

function Warning({ userId, name }: Person): ReactNode {
  const client = useClient();
  const { run } = useConversation();
  const wasVerified = useStore(identity$(client, userId)) === "changed-since-verified";
  return (
    <div className="banner" role="alert">
      <p>
        The identity of <bdi>{name}</bdi> ({userId}) has changed{wasVerified && " since you verified them"}. They may
        have reset their keys, or this may be someone else. Your messages wait until you accept it.
      </p>
      <button onClick={() => run(() => acknowledgeIdentity(client, userId))}>Accept new identity</button>
    </div>
  );
}
