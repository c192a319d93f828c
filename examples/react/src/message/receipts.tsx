import type { ReactNode } from "react";
import { Avatar } from "../controls/avatar.js";
import { useConversation } from "../room/conversation-context.js";
import { listNames, usePeople } from "../room/use-people.js";

const MOST_FACES = 3;

export function Receipts({ userIds }: { userIds: readonly string[] }): ReactNode {
  const people = usePeople(useConversation().room.id, userIds);
  const label = `Read by ${listNames(people, 8)}`;
  return (
    <span className="receipts" role="img" aria-label={label} title={label}>
      {people.slice(0, MOST_FACES).map(({ userId, name, avatarUrl }) => (
        <Avatar key={userId} id={userId} name={name} url={avatarUrl} size={16} />
      ))}
      {people.length > MOST_FACES && `+${people.length - MOST_FACES}`}
    </span>
  );
}
