import { ArrowLeft, CheckCheck, Ellipsis, Mail, MessagesSquare } from "lucide-react";
import { markRead, readState$, setMarkedUnread, type RoomSummary } from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { Alert } from "../alert.js";
import { Avatar } from "../controls/avatar.js";
import { IconButton } from "../controls/icon-button.js";
import { Menu } from "../controls/menu.js";
import { goTo, useRoute } from "../route.js";
import { useAction } from "../use-action.js";

export function RoomHeader({ summary }: { summary: RoomSummary }): ReactNode {
  const room = useClient().room(summary.id);
  const { panel } = useRoute();
  const { run, error } = useAction();
  const hasUnreadThreads = useStore(readState$(room), ({ threads }) =>
    threads.some((one) => one.notificationCount > 0),
  );
  // A room that stayed open would be read again by the next message.
  const leaveUnread = (): void => run(() => setMarkedUnread(room, true).then(() => goTo({})));

  return (
    <>
      <header className="bar">
        <IconButton className="back" icon={ArrowLeft} label="Back to rooms" onClick={() => goTo({})} />
        <Avatar id={room.id} name={summary.name} url={summary.avatarUrl} />
        <div className="heading">
          <h1 className="title">{summary.name}</h1>
          <p className="excerpt" title={summary.topic}>
            {summary.topic}
          </p>
        </div>
        {summary.membership === "join" && (
          <>
            <IconButton
              icon={MessagesSquare}
              label={hasUnreadThreads ? "Threads, some unread" : "Threads"}
              className={hasUnreadThreads ? "has-news" : ""}
              aria-expanded={panel === "threads"}
              onClick={() => goTo({ room: room.id, panel: panel === "threads" ? undefined : "threads" })}
            />
            <Menu icon={Ellipsis} label="Room options">
              <button onClick={() => run(() => markRead(room))}>
                <CheckCheck size={16} /> Mark all as read
              </button>
              <button onClick={leaveUnread}>
                <Mail size={16} /> Mark as unread
              </button>
            </Menu>
          </>
        )}
      </header>
      <Alert message={error} />
    </>
  );
}
