import type { RoomSummary } from "matrix-stores";
import type { ReactNode } from "react";
import { DialogHost } from "../controls/dialog.js";
import { useRoute } from "../route.js";
import { ThreadList } from "../threads/thread-list.js";
import { Conversation } from "./conversation.js";
import { Invite } from "./invite.js";
import { Panel } from "./panel.js";
import { RoomHeader } from "./room-header.js";

export function RoomView({ summary }: { summary: RoomSummary }): ReactNode {
  const { id, membership } = summary;
  return (
    <DialogHost>
      <div className="room">
        <RoomHeader summary={summary} />
        {membership === "invite" && <Invite summary={summary} />}
        {membership === "knock" && <p className="placeholder">You have asked to join this room.</p>}
        {membership === "join" && <Conversation roomId={id} />}
      </div>
      {membership === "join" && <OpenPanel roomId={id} />}
    </DialogHost>
  );
}

function OpenPanel({ roomId }: { roomId: string }): ReactNode {
  const { panel, thread } = useRoute();
  if (thread) {
    return (
      <Panel key={thread} roomId={roomId} title="Thread" backTo={panel}>
        <Conversation roomId={roomId} thread={thread} />
      </Panel>
    );
  }
  return (
    panel === "threads" && (
      <Panel roomId={roomId} title="Threads">
        <ThreadList roomId={roomId} />
      </Panel>
    )
  );
}
