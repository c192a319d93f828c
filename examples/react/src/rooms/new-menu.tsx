import { Boxes, Hash, LogIn, Plus, UserPlus } from "lucide-react";
import type { ReactNode } from "react";
import { useDialog } from "../controls/dialog.js";
import { Menu } from "../controls/menu.js";
import { JoinForm } from "./join-form.js";
import { NewDirectChat } from "./new-direct-chat.js";
import { NewRoom } from "./new-room.js";

export function NewMenu(): ReactNode {
  const showDialog = useDialog();
  return (
    <Menu icon={Plus} label="Create or join">
      <button onClick={() => showDialog("New room", <NewRoom />)}>
        <Hash size={16} /> New room
      </button>
      <button onClick={() => showDialog("New direct chat", <NewDirectChat />)}>
        <UserPlus size={16} /> New direct chat
      </button>
      <button onClick={() => showDialog("New space", <NewRoom isSpace />)}>
        <Boxes size={16} /> New space
      </button>
      <button onClick={() => showDialog("Join a room", <JoinForm />)}>
        <LogIn size={16} /> Join a room
      </button>
    </Menu>
  );
}
