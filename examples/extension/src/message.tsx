import { discardSend, retrySend, type EventItem, type Room } from "matrix-stores";
import { useAction } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../../react/src/alert.js";
import { excerpt, isVerificationRequest, textAt } from "../../react/src/content.js";
import { HoldReason } from "../../react/src/encryption/held.js";
import { TrustNote } from "../../react/src/encryption/trust.js";

export function Message({ room, item }: { room: Room; item: EventItem }): ReactNode {
  const { content, error, sendState } = item;
  const isText = !item.redacted && item.type === "m.room.message" && !isVerificationRequest(content);
  const text = isText ? textAt(content, "body") : undefined;
  return (
    <article className={item.mentionsMe ? "mention" : sendState}>
      <bdi>{item.senderName}</bdi>
      <p className={text === undefined ? "absent" : undefined} dir="auto">
        {text ?? excerpt(item)}
      </p>
      <TrustNote room={room} item={item} />
      {error && <Unsent room={room} item={item} error={error} />}
    </article>
  );
}

function Unsent({
  room,
  item,
  error,
}: {
  room: Room;
  item: EventItem;
  error: NonNullable<EventItem["error"]>;
}): ReactNode {
  const action = useAction();
  const hasFailed = item.sendState === "failed";
  return (
    <div className="unsent">
      {hasFailed ? <Alert message={`Not sent. ${error.message}`} /> : <HoldReason error={error} />}
      {hasFailed && <button onClick={() => action.run(() => retrySend(room, item.key))}>Retry</button>}
      <button onClick={() => action.run(() => discardSend(room, item.key))}>Discard</button>
      <Alert message={action.error?.message} />
    </div>
  );
}
