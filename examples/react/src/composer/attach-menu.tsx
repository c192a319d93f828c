import { Paperclip, Plus } from "lucide-react";
import { useRef, type ReactNode } from "react";
import { Menu } from "../controls/menu.js";
import { NewPoll } from "../polls/new-poll.js";

/** What can be sent besides text. Its entries exist only while it is open. */
export function AttachMenu({ onFiles }: { onFiles: (files: FileList | null) => void }): ReactNode {
  const picker = useRef<HTMLInputElement>(null);
  return (
    <>
      <input
        ref={picker}
        type="file"
        multiple
        hidden
        onChange={({ target }) => {
          onFiles(target.files);
          target.value = "";
        }}
      />
      <Menu icon={Plus} label="Attach">
        <button onClick={() => picker.current?.click()}>
          <Paperclip size={18} /> Files
        </button>
        <NewPoll />
      </Menu>
    </>
  );
}
