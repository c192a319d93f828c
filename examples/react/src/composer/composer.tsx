import { Paperclip, SendHorizontal, X } from "lucide-react";
import { setTyping } from "matrix-stores";
import { useEffect, useRef, type Dispatch, type KeyboardEvent, type ReactNode, type SetStateAction } from "react";
import { excerpt, isAttachment, writtenText } from "../content.js";
import { IconButton } from "../controls/icon-button.js";
import { isEditable } from "../message/actions.js";
import { useConversation, type Intent } from "../room/conversation-context.js";
import { isMessage } from "../timeline/rows.js";
import { EMPTY, sendDraft, type Draft } from "./draft.js";
import { MessageBox } from "./message-box.js";
import { StagedFile } from "./staged-file.js";
import { useDraft } from "./use-draft.js";

interface Props {
  intent: Intent | undefined;
  files: readonly File[];
  setFiles: Dispatch<SetStateAction<readonly File[]>>;
}

export function Composer({ intent, files: staged, setFiles }: Props): ReactNode {
  const { room, thread, me, run, setIntent, jumpTo } = useConversation();
  const [draft, setDraft] = useDraft(intent);
  const box = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const edited = intent?.kind === "edit" ? intent.item.content : undefined;
  const files = edited ? [] : staged;
  const canSend = draft.text.trim() !== "" || files.length > 0 || (edited && isAttachment(edited));

  useEffect(() => {
    // On a phone, the keyboard would cover a room that was only opened to be read.
    if (!intent && matchMedia("(hover: none)").matches) return;
    box.current?.focus();
    box.current?.setSelectionRange(box.current.value.length, box.current.value.length);
  }, [intent]);
  useEffect(() => () => void setTyping(room, false), [room]);

  function change(next: Draft): void {
    setDraft(next);
    void setTyping(room, next.text !== "");
  }

  function attach(chosen: FileList | null): void {
    const more = Array.from(chosen ?? []);
    setFiles((before) => [...before, ...more]);
    box.current?.focus();
  }

  function send(): void {
    if (!canSend) return;
    change(EMPTY);
    setIntent(undefined);
    if (edited && draft.text === writtenText(edited)) return;
    if (!edited) {
      setFiles([]);
      jumpTo();
    }
    run(async () => {
      let taken = 0;
      try {
        for (const file of files.length > 0 ? files : [undefined]) {
          await sendDraft(room, taken === 0 ? draft : EMPTY, { thread, intent, file });
          taken++;
        }
      } catch (refusal) {
        // The outbox never took it, so this is the only copy.
        setFiles((since) => [...files.slice(taken), ...since]);
        if (taken === 0) {
          setDraft((since) => ({ ...draft, text: draft.text + since.text }));
          setIntent(intent);
        }
        throw refusal;
      }
    });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Enter" && !event.shiftKey) send();
    else if (event.key === "Escape" && intent) setIntent(undefined);
    else if (event.key === "ArrowUp" && draft.text === "" && !intent) {
      const item = room
        .timeline({ thread })
        .items$.get()
        .filter(isMessage)
        .findLast((one) => isEditable(one, me));
      if (item) setIntent({ kind: "edit", item });
    } else return;
    event.preventDefault();
  }

  return (
    <div className="composer">
      {intent && (
        <div className="intent">
          <span className="excerpt">
            <strong>{edited ? "Editing" : `Replying to ${intent.item.senderName}`}</strong> {excerpt(intent.item)}
          </span>
          <IconButton icon={X} label={`Cancel ${intent.kind}`} onClick={() => setIntent(undefined)} />
        </div>
      )}
      <div className="staged">
        {files.map((file, index) => (
          <StagedFile key={index} file={file} onRemove={() => setFiles(files.filter((other) => other !== file))} />
        ))}
      </div>
      <div className="line">
        <MessageBox
          ref={box}
          aria-label={thread ? "Reply in thread" : "Message"}
          placeholder={files.length > 0 ? "Add a caption" : thread ? "Reply in thread" : "Write a message"}
          enterKeyHint="send"
          draft={draft}
          onDraft={change}
          onKeyDown={onKeyDown}
          onPaste={(event) => attach(event.clipboardData.files)}
        />
        <input
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ target }) => {
            attach(target.files);
            target.value = "";
          }}
        />
        <IconButton icon={Paperclip} label="Attach files" disabled={!!edited} onClick={() => picker.current?.click()} />
        <IconButton icon={SendHorizontal} label="Send" className="primary" disabled={!canSend} onClick={send} />
      </div>
    </div>
  );
}
