import type { RoomSummary } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { DialogHost } from "../controls/dialog.js";
import { MemberList } from "../members/member-list.js";
import { useRoute } from "../route.js";
import { SpaceRooms } from "../spaces/space-rooms.js";
import { ThreadList } from "../threads/thread-list.js";
import { Conversation } from "./conversation.js";
import { Invite } from "./invite.js";
import { Panel } from "./panel.js";
import { RoomHeader } from "./room-header.js";
import { RoomSettings } from "./settings.js";

export function RoomView({ summary }: { summary: RoomSummary }): ReactNode {
  const { id, membership } = summary;
  const { thread, event } = useRoute();
  return (
    <DialogHost>
      <div className="room">
        <RoomHeader summary={summary} />
        {membership === "invite" && <Invite summary={summary} />}
        {membership === "knock" && <p className="placeholder">You have asked to join this room.</p>}
        {membership === "join" &&
          (summary.isSpace ? (
            <SpaceRooms spaceId={id} />
          ) : (
            <Conversation roomId={id} target={thread ? undefined : event} />
          ))}
      </div>
      {membership === "join" && <OpenPanel summary={summary} />}
    </DialogHost>
  );
}

function OpenPanel({ summary }: { summary: RoomSummary }): ReactNode {
  const roomId = summary.id;
  const room = useClient().room(roomId);
  const { panel, thread, event } = useRoute();
  if (thread) {
    return (
      <Panel key={thread} roomId={roomId} title="Thread" backTo={panel}>
        <Conversation roomId={roomId} thread={thread} target={event} />
      </Panel>
    );
  }
  const shown = new Map([
    ["threads", { title: "Threads", children: <ThreadList roomId={roomId} /> }],
    ["members", { title: "Members", children: <MemberList room={room} /> }],
    ["settings", { title: "Settings", children: <RoomSettings summary={summary} /> }],
  ]).get(panel ?? "");
  return shown && <Panel key={panel} roomId={roomId} {...shown} />;
}
