import type { RoomSummary } from "matrix-stores";
import { useClient } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Composer } from "./composer.js";
import { Invite } from "./invite.js";
import { Timeline } from "./timeline.js";

export function RoomView({ summary }: { summary: RoomSummary }): ReactNode {
  const room = useClient().room(summary.id);
  return (
    <>
      <header>
        <a className="back" href="#" aria-label="Back to rooms">
          ←
        </a>
        <h1 className="title">{summary.name}</h1>
        <p className="title topic">{summary.topic}</p>
      </header>
      {summary.membership === "invite" && <Invite roomId={room.id} />}
      {summary.membership === "knock" && <p className="placeholder">You have asked to join this room.</p>}
      {summary.membership === "join" && (
        <>
          <Timeline room={room} />
          <Composer room={room} />
        </>
      )}
    </>
  );
}
