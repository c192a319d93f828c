import { ArrowLeft, Lock, MessagesSquare, Search, Users } from "lucide-react";
import { readState$, type RoomSummary } from "matrix-stores";
import { useAction, useClient, useStore } from "matrix-stores/react";
import type { ComponentProps, ReactNode } from "react";
import { Alert } from "../alert.js";
import { Avatar } from "../controls/avatar.js";
import { IconButton } from "../controls/icon-button.js";
import { goTo, useRoute } from "../route.js";
import { RoomOptions } from "./room-options.js";

export function RoomHeader({ summary }: { summary: RoomSummary }): ReactNode {
  const room = useClient().room(summary.id);
  const { panel } = useRoute();
  const { run, error } = useAction();
  const hasUnreadThreads = useStore(readState$(room), ({ threads }) =>
    threads.some((one) => one.notificationCount > 0),
  );
  const toggle = (name: string): ComponentProps<"button"> => ({
    "aria-expanded": panel === name,
    onClick: () => goTo({ room: room.id, panel: panel === name ? undefined : name }),
  });

  return (
    <>
      <header className="bar">
        <IconButton className="back" icon={ArrowLeft} label="Back to rooms" onClick={() => goTo({})} />
        <Avatar id={room.id} name={summary.name} url={summary.avatarUrl} />
        <div className="heading">
          <div className="room-name">
            <h1 className="title">{summary.name}</h1>
            {summary.encryption === "on" && <Lock size={14} role="img" aria-label="Encrypted" />}
          </div>
          <p className="excerpt" title={summary.topic}>
            {summary.topic}
          </p>
        </div>
        {summary.membership === "join" && (
          <>
            {!summary.isSpace && (
              <IconButton
                icon={MessagesSquare}
                label={hasUnreadThreads ? "Threads, some unread" : "Threads"}
                className={hasUnreadThreads ? "has-news" : ""}
                {...toggle("threads")}
              />
            )}
            {!summary.isSpace && (
              <IconButton
                icon={Search}
                label="Search this room"
                onClick={() => goTo({ room: room.id, panel: "search" })}
              />
            )}
            <IconButton icon={Users} label="Members" {...toggle("members")} />
            <RoomOptions summary={summary} run={run} />
          </>
        )}
      </header>
      <Alert message={error?.message} />
    </>
  );
}
