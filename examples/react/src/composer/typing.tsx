import { useTyping } from "matrix-stores/react";
import type { ReactNode } from "react";
import { listNames, usePeople } from "../room/use-people.js";

/** Keeps its height when nobody types, so that the timeline stays still. */
export function Typing({ roomId }: { roomId: string }): ReactNode {
  const people = usePeople(roomId, useTyping(roomId));
  return (
    <p className="typing excerpt">
      {people.length > 0 && `${listNames(people)} ${people.length === 1 ? "is" : "are"} typing…`}
    </p>
  );
}
