import { useAction, useClient } from "matrix-stores/react";
import { useEffect, useMemo, useState, type DragEvent, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { Composer } from "../composer/composer.js";
import { FailedChanges } from "../composer/failed-changes.js";
import { Typing } from "../composer/typing.js";
import { IdentityChanges } from "../encryption/identity-changes.js";
import { Announcer } from "../timeline/announcer.js";
import { isTarget } from "../timeline/rows.js";
import { Timeline } from "../timeline/timeline.js";
import type { Destination } from "../timeline/use-scroll-position.js";
import { useMe } from "../use-me.js";
import { ConversationContext, timelineOptions, type ConversationHandle, type Intent } from "./conversation-context.js";

/** A timeline and its composer: the room's own, or a thread's. It scrolls to each new `target`. */
export function Conversation({
  roomId,
  thread,
  target,
}: {
  roomId: string;
  thread?: string;
  target?: string;
}): ReactNode {
  const client = useClient();
  const room = client.room(roomId);
  const me = useMe();
  const [intent, setIntent] = useState<Intent>();
  const [destination, setDestination] = useState<Destination>({});
  const [files, setFiles] = useState<readonly File[]>([]);
  const { run, error } = useAction();

  const handle = useMemo((): ConversationHandle => {
    const jumpTo: ConversationHandle["jumpTo"] = (target, options) =>
      setDestination(({ around }) => {
        if (target === undefined) return { target };
        const isLoaded = room
          .timeline(timelineOptions(thread, around))
          .items$.get()
          .some((item) => isTarget(item, target));
        return { ...options, target, around: isLoaded ? around : target };
      });
    return { room, thread, me, setIntent, jumpTo, run };
  }, [room, thread, me, run]);
  useEffect(() => void (target && handle.jumpTo(target)), [handle, target]);

  function takeFiles(event: DragEvent): void {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    if (event.type === "drop") setFiles([...files, ...Array.from(event.dataTransfer.files)]);
  }

  return (
    <ConversationContext value={handle}>
      <div className="conversation" onDragOver={takeFiles} onDrop={takeFiles}>
        <Timeline key={destination.around} destination={destination} />
        <Typing roomId={roomId} />
        {thread === undefined && <Announcer />}
        {thread === undefined && <FailedChanges />}
        {thread === undefined && <IdentityChanges room={room} />}
        <Alert message={error?.message} />
        <Composer intent={intent} files={files} setFiles={setFiles} />
      </div>
    </ConversationContext>
  );
}
