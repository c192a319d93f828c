import { BellOff, Star } from "lucide-react";
import { notificationMode$, type RoomSummary } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { memo } from "react";
import { previewText } from "../content.js";
import { Avatar } from "../controls/avatar.js";
import { UnreadBadge } from "../controls/badge.js";
import { Time } from "../controls/time.js";
import { hrefTo } from "../route.js";
import { isFavourite } from "./favourite.js";

// A summary that did not change keeps its identity, so `memo` skips every row but the one that did.
export const RoomRow = memo(function RoomRow(props: { room: RoomSummary; isOpen: boolean; isTabStop: boolean }) {
  const { room } = props;
  const isMuted = useStore(notificationMode$(useClient().room(room.id))) === "mute";
  const isUnread = room.hasUnread || room.markedUnread || room.notificationCount > 0;
  return (
    <a
      className="room-row"
      href={hrefTo({ room: room.id })}
      tabIndex={props.isTabStop ? 0 : -1}
      aria-current={props.isOpen ? "page" : undefined}
      data-unread={room.notificationCount > 0 || isUnread}
      data-provisional={room.isProvisional}
      title={room.isProvisional ? "Still syncing" : undefined}
    >
      <Avatar id={room.id} name={room.name} url={room.avatarUrl} size={40} />
      <span className="title">
        {isFavourite(room) && <Star size={13} role="img" aria-label="Favourite" />}
        {isMuted && <BellOff className="muted-mark" size={13} role="img" aria-label="Muted" />}
        {room.name}
      </span>
      {room.preview && <Time at={room.preview.timestamp} as="recent" />}
      <span className="excerpt">{previewOf(room)}</span>
      {room.membership === "invite" ? <span className="badge highlight">Invite</span> : <UnreadBadge of={room} />}
      {isUnread && room.notificationCount === 0 && (
        <span className="badge dot">
          <span className="visually-hidden">{room.markedUnread ? "Marked unread" : "New messages"}</span>
        </span>
      )}
    </a>
  );
});

function previewOf({ preview, inviter, isDirect, topic }: RoomSummary): string | undefined {
  if (inviter) return `From ${inviter}`;
  if (!preview) return topic;
  const text = previewText(preview);
  return isDirect ? text : `${preview.senderName}: ${text}`;
}
