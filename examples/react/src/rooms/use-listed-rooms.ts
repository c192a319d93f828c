import { filteredRooms$, type RoomSummary } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { useMemo } from "react";
import { isFavourite } from "./favourite.js";

/** A space's rooms, or all rooms, with the favourites first. A space is listed only until it is joined. */
export function useListedRooms(space: string | undefined): readonly RoomSummary[] {
  const rooms = useStore(filteredRooms$(useClient(), { space }));
  return useMemo(() => {
    const listed = rooms.filter((room) => !room.isSpace || room.membership !== "join");
    return [...listed.filter(isFavourite), ...listed.filter((room) => !isFavourite(room))];
  }, [rooms]);
}
