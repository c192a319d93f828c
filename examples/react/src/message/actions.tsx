import { Forward as ForwardIcon, MessagesSquare, Pencil, Reply, SmilePlus, Trash2, Users } from "lucide-react";
import { canForward, permissions$, toggleReaction, type EventItem } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import type { ReactNode } from "react";
import { useDialog } from "../controls/dialog.js";
import { IconButton } from "../controls/icon-button.js";
import { Menu } from "../controls/menu.js";
import { intentFor, useConversation } from "../room/conversation-context.js";
import { goTo } from "../route.js";
import { ConfirmDelete } from "./confirm-delete.js";
import { Forward } from "./forward.js";
import { WhoReacted } from "./reactions.js";

const EMOJI = "👍 👎 ❤️ 😂 🎉 😮 😢 🤔 👀 🙏 🔥 ✅".split(" ");
const EDITABLE: unknown[] = ["m.text", "m.emote", "m.notice", "m.image", "m.file", "m.audio", "m.video"];

export function isEditable({ sender, type, content }: EventItem, me: string): boolean {
  return sender === me && type === "m.room.message" && EDITABLE.includes(content.msgtype);
}

export function Actions({ item }: { item: EventItem }): ReactNode {
  const { room, thread, me, run, setIntent } = useConversation();
  const showDialog = useDialog();
  const { key, eventId } = item;
  const canDelete = useStore(permissions$(room), (may) => may.canRedact(item.sender));
  const redact = (reason?: string): void => run(() => room.redact(key, reason));

  return (
    <div className="actions" role="group" aria-label="Message actions">
      <Menu icon={SmilePlus} label="React" className="emoji">
        {EMOJI.map((emoji) => (
          <button key={emoji} onClick={() => run(() => toggleReaction(room, key, emoji))}>
            {emoji}
          </button>
        ))}
      </Menu>
      <IconButton icon={Reply} label="Reply" onClick={() => setIntent(intentFor("reply", item))} />
      {eventId && !thread && (
        <IconButton
          icon={MessagesSquare}
          label="Start or open thread"
          onClick={() => goTo({ room: room.id, thread: item.threadRoot ?? eventId })}
        />
      )}
      {canForward(item) && (
        <IconButton
          icon={ForwardIcon}
          label="Forward"
          onClick={() => showDialog("Forward", <Forward room={room} item={item} />)}
        />
      )}
      {eventId && item.reactions.length > 0 && (
        <IconButton
          icon={Users}
          label="Who reacted"
          onClick={() => showDialog("Reactions", <WhoReacted room={room} eventId={eventId} />)}
        />
      )}
      {isEditable(item, me) && (
        <IconButton icon={Pencil} label="Edit" onClick={() => setIntent(intentFor("edit", item))} />
      )}
      {canDelete && (
        <IconButton
          icon={Trash2}
          label="Delete"
          onClick={() => showDialog("Delete this message?", <ConfirmDelete item={item} onConfirm={redact} />)}
        />
      )}
    </div>
  );
}
