import type { RoomSummary } from "matrix-stores";
import { useClient, useLoadState } from "matrix-stores/react";
import type { ReactNode } from "react";
import { previewText } from "../../react/src/content.js";
import { UnreadBadge } from "../../react/src/controls/badge.js";

export function RoomList({
  rooms,
  onOpen,
}: {
  rooms: readonly RoomSummary[];
  onOpen: (roomId: string) => void;
}): ReactNode {
  const { status, isPartial } = useLoadState(useClient().rooms$);
  const isComplete = status === "ready" && !isPartial;
  return (
    <nav aria-label="Rooms">
      {rooms.map((room) => (
        <button key={room.id} onClick={() => onOpen(room.id)}>
          <strong className="title">{room.name}</strong>
          <UnreadBadge of={room} />
          <span className="excerpt">{room.preview && `${room.preview.senderName}: ${previewText(room.preview)}`}</span>
        </button>
      ))}
      {rooms.length === 0 && (
        <p className="placeholder">{isComplete ? "You are in no rooms." : "Loading your rooms…"}</p>
      )}
    </nav>
  );
}
