import { Paperclip, Plus } from "lucide-react";
import { useRef, type ReactNode } from "react";
import { Menu } from "../controls/menu.js";
import { RecordVoice } from "../media/record-voice.js";
import { ShareLocation } from "../media/share-location.js";
import { NewPoll } from "../polls/new-poll.js";

interface Props {
  replyTo: string | undefined;
  onFiles: (files: FileList | null) => void;
}

/** What can be sent besides text. Its entries exist only while it is open. */
export function AttachMenu({ replyTo, onFiles }: Props): ReactNode {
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
        <NewPoll replyTo={replyTo} />
        <RecordVoice replyTo={replyTo} />
        <ShareLocation replyTo={replyTo} />
      </Menu>
    </>
  );
}
