import { spaceChildren$, spaceHierarchy } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { shownByPaging } from "../timeline/use-auto-paging.js";
import { SpaceChildRow } from "./space-child-row.js";

/** What a space shows in place of a timeline: its rooms, joined or not. */
export function SpaceRooms({ spaceId }: { spaceId: string }): ReactNode {
  const space = useClient().room(spaceId);
  const children = useStore(spaceChildren$(space));
  // The hierarchy does not follow sync, so it only describes the rooms that the user is not in.
  const hierarchy = spaceHierarchy(space, { maxDepth: 1 });
  const previews = useStore(hierarchy.items$);
  const { more, error } = useStore(hierarchy.paging$);

  if (children.length === 0) {
    return <p className="placeholder">This space is empty. Choose “Add to a space” in a room’s options.</p>;
  }
  return (
    <div className="pane-body">
      <ul className="entries" aria-label="In this space">
        {children.map((child) => (
          <SpaceChildRow
            key={child.id}
            space={space}
            child={child}
            preview={previews.find(({ id }) => id === child.id)}
          />
        ))}
      </ul>
      <Alert message={error?.message} />
      {more === "idle" && <button onClick={() => void hierarchy.loadMore().catch(shownByPaging)}>Load more</button>}
    </div>
  );
}
