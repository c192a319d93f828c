import type { RoomSummary } from "matrix-stores";
import { useClient, useLoadState } from "matrix-stores/react";
import { useId, useMemo, type ReactNode } from "react";
import { useVirtualRows } from "../controls/use-virtual-rows.js";
import { VirtualList } from "../controls/virtual-list.js";
import { PendingRooms } from "./pending-rooms.js";
import { RoomRow } from "./room-row.js";

export function RoomList(props: { rooms: readonly RoomSummary[]; openId?: string; isFiltered: boolean }): ReactNode {
  const { rooms, openId } = props;
  const none = props.isFiltered ? "You are in none of this space’s rooms." : "You are in no rooms yet.";
  const { status, isPartial } = useLoadState(useClient().rooms$);
  const noteId = useId();
  const keys = useMemo(() => rooms.map(({ id }) => id), [rooms]);
  const { virtualizer, scrollerProps } = useVirtualRows(keys, { estimateSize: () => 60 });
  // The list is one stop for Tab, however long it is. The arrow keys go from room to room.
  const shown = virtualizer.getVirtualItems().map(({ key }) => key);
  const tabStop = shown.find((key) => key === openId) ?? keys[virtualizer.range?.startIndex ?? 0];

  return (
    <>
      <nav className="rooms" aria-label="Rooms" aria-describedby={noteId} {...scrollerProps}>
        {rooms.length === 0 && (
          <p className="placeholder">{status === "ready" && !isPartial ? none : "Waiting for your rooms…"}</p>
        )}
        <VirtualList virtualizer={virtualizer} rows={rooms}>
          {(room) => <RoomRow room={room} isOpen={room.id === openId} isTabStop={room.id === tabStop} />}
        </VirtualList>
      </nav>
      <PendingRooms id={noteId} />
    </>
  );
}
