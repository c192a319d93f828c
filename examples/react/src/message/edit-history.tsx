import { editHistory, type Revision, type Room } from "matrix-stores";
import { useEffect, useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { useDialog } from "../controls/dialog.js";
import { Time } from "../controls/time.js";
import { useConversation } from "../room/conversation-context.js";
import { Text } from "./body.js";

export function EditedMark({ eventId }: { eventId: string | undefined }): ReactNode {
  const { room } = useConversation();
  const showDialog = useDialog();
  return (
    <button
      className="edited"
      title="Show the edit history"
      disabled={eventId === undefined}
      onClick={() => eventId && showDialog("Edit history", <EditHistory room={room} eventId={eventId} />)}
    >
      (edited)
    </button>
  );
}

function EditHistory({ room, eventId }: { room: Room; eventId: string }): ReactNode {
  const [revisions, setRevisions] = useState<Revision[]>();
  const [error, setError] = useState<string>();
  useEffect(() => {
    const open = new AbortController();
    const { signal } = open;
    editHistory(room, eventId, { signal }).then(setRevisions, (why: Error) => signal.aborted || setError(why.message));
    return () => open.abort();
  }, [room, eventId]);

  if (error) return <Alert message={error} />;
  if (!revisions) return <span className="spinner" role="img" aria-label="Loading" />;
  return (
    <ol className="entries">
      {revisions.map(({ timestamp, content }, index) => (
        <li key={index}>
          <Time at={timestamp} as="exact" />
          <Text content={content} />
        </li>
      ))}
    </ol>
  );
}
