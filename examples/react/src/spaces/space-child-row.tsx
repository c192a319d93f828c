import { X } from "lucide-react";
import { joinRoom, permissions$, removeFromSpace, type Room, type RoomPreview, type SpaceChild } from "matrix-stores";
import { useAction, useClient, useRoom, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { IconButton } from "../controls/icon-button.js";
import { PreviewCard } from "../rooms/preview-card.js";
import { goTo } from "../route.js";

export function SpaceChildRow(props: { space: Room; child: SpaceChild; preview?: RoomPreview }): ReactNode {
  const {
    space,
    child: { id, via },
  } = props;
  const client = useClient();
  const summary = useRoom(id);
  const may = useStore(permissions$(space));
  const { run, pending, error } = useAction();
  const isJoined = summary?.membership === "join";

  async function open(): Promise<void> {
    if (!isJoined) await joinRoom(client, id, { via });
    goTo({ room: id });
  }

  return (
    <li>
      <PreviewCard room={isJoined ? summary : (props.preview ?? { id })}>
        <button disabled={pending} onClick={() => run(open)}>
          {isJoined ? "Open" : "Join"}
        </button>
        {may.canSetState("m.space.child", id) && (
          <IconButton icon={X} label="Remove from space" onClick={() => run(() => removeFromSpace(space, id))} />
        )}
      </PreviewCard>
      <Alert message={error?.message} />
    </li>
  );
}
