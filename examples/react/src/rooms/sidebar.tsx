import { Search, ShieldCheck } from "lucide-react";
import { useClient, useStore } from "matrix-stores/react";
import { useEffect, useState, type ReactNode } from "react";
import { useDialog } from "../controls/dialog.js";
import { IconButton } from "../controls/icon-button.js";
import { EncryptionBanner } from "../encryption/banner.js";
import { EncryptionOverview } from "../encryption/overview.js";
import { goTo, useRoute } from "../route.js";
import { SearchPanel } from "../search/search-panel.js";
import { SpaceTree } from "../spaces/space-tree.js";
import { NewMenu } from "./new-menu.js";
import { RoomList } from "./room-list.js";
import { useListedRooms } from "./use-listed-rooms.js";

/** `children` go below the room list. */
export function Sidebar({ openId, children }: { openId?: string; children: ReactNode }): ReactNode {
  const showDialog = useDialog();
  const [chosen, setChosen] = useState<string>();
  // A space that has been left no longer filters.
  const space = useStore(
    useClient().rooms$,
    (all) => all.find(({ id, membership }) => id === chosen && membership === "join")?.id,
  );
  const rooms = useListedRooms(space);
  // The address opens a room's search, which then stays until it is closed.
  const route = useRoute();
  const isAsked = route.panel === "search";
  const [search, setSearch] = useState<{ roomId?: string }>();
  useEffect(() => void (isAsked && setSearch({ roomId: route.room })), [isAsked, route.room]);

  function closeSearch(): void {
    setSearch(undefined);
    if (isAsked) goTo({ room: route.room });
  }

  return (
    <aside className="sidebar" aria-label="Rooms and account">
      <header className="bar">
        <h2 className="title">Rooms</h2>
        <IconButton
          icon={Search}
          label="Search all rooms"
          aria-expanded={search !== undefined}
          onClick={() => (search ? closeSearch() : setSearch({}))}
        />
        <IconButton
          icon={ShieldCheck}
          label="Encryption"
          onClick={() => showDialog("Encryption", <EncryptionOverview />)}
        />
        <NewMenu />
      </header>
      {search ? (
        <SearchPanel
          roomId={search.roomId}
          openId={openId}
          isInFront={isAsked}
          onScope={(roomId) => setSearch({ roomId })}
          onClose={closeSearch}
        />
      ) : (
        <>
          <SpaceTree chosen={space} onChoose={setChosen} />
          <RoomList rooms={rooms} openId={openId} isFiltered={space !== undefined} />
        </>
      )}
      <EncryptionBanner />
      <footer className="bar">{children}</footer>
    </aside>
  );
}
