import { Bell, BellOff, Boxes, CheckCheck, Ellipsis, LogOut, Mail, Settings, Star, UserPlus } from "lucide-react";
import {
  addTag,
  invite,
  leave,
  markRead,
  notificationMode$,
  permissions$,
  removeTag,
  setMarkedUnread,
  setNotificationMode,
  type RoomSummary,
} from "matrix-stores";
import { useClient, useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { ActionForm, typed } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { UserIdField } from "../controls/field.js";
import { Menu } from "../controls/menu.js";
import { FAVOURITE, isFavourite } from "../rooms/favourite.js";
import { goTo } from "../route.js";
import { AddToSpace } from "../spaces/add-to-space.js";

export function RoomOptions({ summary, run }: { summary: RoomSummary; run: (work: () => unknown) => void }): ReactNode {
  const room = useClient().room(summary.id);
  const showDialog = useDialog();
  const canInvite = useStore(permissions$(room), (may) => may.canInvite());
  const isMuted = useStore(notificationMode$(room)) === "mute";
  // A room that stayed open would be read again by the next message.
  const leaveUnread = (): void => run(() => setMarkedUnread(room, true).then(() => goTo({})));
  const inviteForm = (
    <ActionForm submit="Invite" action={(fields) => invite(room, typed(fields, "user") ?? "")}>
      <UserIdField />
    </ActionForm>
  );
  const leaveForm = (
    <ActionForm submit="Leave" isDangerous action={() => leave(room).then(() => goTo({}))}>
      <p>Unless it is public, you will need an invite to come back.</p>
    </ActionForm>
  );

  return (
    <Menu icon={Ellipsis} label="Room options">
      {!summary.isSpace && (
        <>
          <button onClick={() => run(() => markRead(room))}>
            <CheckCheck size={16} /> Mark all as read
          </button>
          <button onClick={leaveUnread}>
            <Mail size={16} /> Mark as unread
          </button>
          <button onClick={() => run(() => (isFavourite(summary) ? removeTag : addTag)(room, FAVOURITE))}>
            <Star size={16} /> {isFavourite(summary) ? "Remove from favourites" : "Add to favourites"}
          </button>
          <button onClick={() => run(() => setNotificationMode(room, isMuted ? "default" : "mute"))}>
            {isMuted ? <Bell size={16} /> : <BellOff size={16} />} {isMuted ? "Unmute" : "Mute"}
          </button>
        </>
      )}
      {canInvite && (
        <button onClick={() => showDialog(`Invite to ${summary.name}`, inviteForm)}>
          <UserPlus size={16} /> Invite someone
        </button>
      )}
      <button onClick={() => showDialog("Add to a space", <AddToSpace roomId={room.id} />)}>
        <Boxes size={16} /> Add to a space
      </button>
      <button onClick={() => goTo({ room: room.id, panel: "settings" })}>
        <Settings size={16} /> Settings
      </button>
      <button onClick={() => showDialog(`Leave ${summary.name}?`, leaveForm)}>
        <LogOut size={16} /> Leave
      </button>
    </Menu>
  );
}
