import { filteredRooms$, forwardMessage, type EventItem, type Room } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import { useState, type ReactNode } from "react";
import { excerpt } from "../content.js";
import { ActionForm } from "../controls/action-form.js";
import { Choice } from "../controls/field.js";

export function Forward({ room, item }: { room: Room; item: EventItem }): ReactNode {
  const client = useClient();
  const rooms = useStore(filteredRooms$(client, { isSpace: false, membership: "join", sort: "name" }));
  const [to, setTo] = useState(room.id);
  const leavesEncryption = item.encrypted && rooms.find(({ id }) => id === to)?.encryption === "off";
  return (
    <ActionForm submit="Forward" action={() => forwardMessage(room, item.key, client.room(to))}>
      <p className="quote excerpt">{excerpt(item)}</p>
      <Choice
        label="To"
        options={Object.fromEntries(rooms.map(({ id, name }) => [id, name]))}
        value={to}
        onChange={({ target }) => setTo(target.value)}
      />
      <p role="status">{leavesEncryption && "That room is not encrypted, so its servers can read the copy."}</p>
    </ActionForm>
  );
}
