import { useClient, useStore } from "matrix-stores/react";
import type { LocalSearchResult } from "matrix-stores/search";
import type { ReactNode } from "react";
import { hueOf } from "../controls/avatar.js";
import { Time } from "../controls/time.js";
import { hrefTo, useRoute } from "../route.js";

export function Result({ result, showsRoom }: { result: LocalSearchResult; showsRoom: boolean }): ReactNode {
  const { roomId, eventId, threadRoot, sender } = result;
  const client = useClient();
  const room = client.room(roomId);
  const roomName = useStore(room.summary$, (summary) => summary?.name);
  const name = useStore(room.state$("m.room.member", sender), (member) => member?.content.displayname);
  // A room that was left is still searched, but this app does not open it.
  const isListed = useStore(client.rooms$, (rooms) => rooms.some(({ id }) => id === roomId));
  const isOpen = useRoute().event === eventId;

  return (
    <a
      className="result"
      href={isListed ? hrefTo({ room: roomId, thread: threadRoot, event: eventId }) : undefined}
      tabIndex={0}
      aria-current={isOpen}
    >
      <div className="byline">
        <bdi className="sender title" style={hueOf(sender)} title={sender}>
          {typeof name === "string" && name ? name : sender}
        </bdi>
        <Time at={result.timestamp} as="recent" />
      </div>
      <p className="found" dir="auto">
        {result.hasSpoiler ? <i>A message with a spoiler</i> : result.body}
      </p>
      <p className="excerpt">{[showsRoom && roomName, threadRoot && "In a thread"].filter(Boolean).join(" · ")}</p>
    </a>
  );
}
