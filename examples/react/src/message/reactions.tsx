import { reactionSenders$, toggleReaction, type EventItem, type Reaction, type Room } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { useConversation } from "../room/conversation-context.js";
import { listNames } from "../room/use-people.js";

export function Reactions({ item }: { item: EventItem }): ReactNode {
  return (
    <div className="reactions">
      {item.reactions.map((reaction) => (
        <Chip key={reaction.key} item={item} reaction={reaction} />
      ))}
    </div>
  );
}

function Chip({ item, reaction }: { item: EventItem; reaction: Reaction }): ReactNode {
  const { room, run } = useConversation();
  // Who reacted is loaded only for the one that is pointed at.
  const [isPointedAt, setPointedAt] = useState(false);
  return (
    <span onMouseEnter={() => setPointedAt(true)} onMouseLeave={() => setPointedAt(false)}>
      <button
        aria-pressed={reaction.mine}
        onClick={() => run(() => toggleReaction(room, item.key, reaction.key))}
        onFocus={(event) => setPointedAt(event.target.matches(":focus-visible, :hover"))}
        onBlur={() => setPointedAt(false)}
      >
        <span className="title">{reaction.key}</span> {reaction.count}
      </button>
      {isPointedAt && item.eventId && <Senders room={room} eventId={item.eventId} emoji={reaction.key} />}
    </span>
  );
}

function Senders({ room, eventId, emoji }: { room: Room; eventId: string; emoji: string }): ReactNode {
  const senders = useStore(reactionSenders$(room, eventId), (all) => all.find(({ key }) => key === emoji)?.senders);
  return senders && <span role="tooltip">{listNames(senders, 8)}</span>;
}

export function WhoReacted({ room, eventId }: { room: Room; eventId: string }): ReactNode {
  return (
    <ul className="entries">
      {useStore(reactionSenders$(room, eventId)).map(({ key, senders }) => (
        <li key={key}>
          {key} {listNames(senders, Infinity)}
        </li>
      ))}
    </ul>
  );
}
