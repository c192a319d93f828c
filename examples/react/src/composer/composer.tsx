import { SendHorizontal, X } from "lucide-react";
import { asCaption, editMessage, sendAttachment, sendMessage, setTyping } from "matrix-stores";
import { useMembers } from "matrix-stores/react";
import {
  useEffect,
  useMemo,
  useRef,
  type Dispatch,
  type KeyboardEvent,
  type ReactNode,
  type SetStateAction,
} from "react";
import { excerpt, isAttachment } from "../content.js";
import { IconButton } from "../controls/icon-button.js";
import { isEditable } from "../message/actions.js";
import { intentFor, timelineOptions, useConversation, type Intent } from "../room/conversation-context.js";
import { isMessage } from "../timeline/rows.js";
import { AttachMenu } from "./attach-menu.js";
import { contentOf, textOf } from "./commands.js";
import { MessageBox } from "./message-box.js";
import { StagedFile } from "./staged-file.js";
import { useDraft } from "./use-draft.js";
import { useIntentItem } from "./use-intent-item.js";

interface Props {
  intent: Intent | undefined;
  files: readonly File[];
  setFiles: Dispatch<SetStateAction<readonly File[]>>;
}

export function Composer({ intent, files: staged, setFiles }: Props): ReactNode {
  const { room, thread, me, run, setIntent, jumpTo } = useConversation();
  const members = useMembers(room.id);
  const names = useMemo(
    () => ({ nameOf: (id: string) => members.find(({ userId }) => userId === id)?.name }),
    [members],
  );
  const item = useIntentItem(intent);
  const isEditing = intent?.kind === "edit";
  const edited = isEditing ? item?.content : undefined;
  const original = useMemo(() => (edited ? textOf(edited, names) : ""), [edited, names]);
  const [text, setText] = useDraft(intent, original);
  const box = useRef<HTMLTextAreaElement>(null);
  const files = isEditing ? [] : staged;
  const canSend = text.trim() !== "" || files.length > 0 || (edited && isAttachment(edited));

  useEffect(() => {
    // On a phone, the keyboard would cover a room that was only opened to be read.
    if (!intent && matchMedia("(hover: none)").matches) return;
    box.current?.focus();
    box.current?.setSelectionRange(box.current.value.length, box.current.value.length);
  }, [intent]);
  useEffect(() => () => void setTyping(room, false), [room]);

  function change(next: string): void {
    setText(() => next);
    void setTyping(room, next !== "");
  }

  function attach(chosen: FileList | null): void {
    const more = Array.from(chosen ?? []);
    setFiles((before) => [...before, ...more]);
    box.current?.focus();
  }

  function send(): void {
    if (!canSend) return;
    change("");
    setIntent(undefined);
    if (edited && text === original) return;
    if (!isEditing) {
      setFiles([]);
      jumpTo();
    }
    run(async () => {
      const content = contentOf(text, names);
      const to = { thread, replyTo: intent?.target };
      let taken = 0;
      try {
        if (isEditing) await editMessage(room, intent.target, content);
        else if (files.length === 0) await sendMessage(room, content, to);
        for (const file of files) {
          await sendAttachment(room, file, { ...(taken === 0 && asCaption(content)), ...to });
          taken++;
        }
      } catch (refusal) {
        // The outbox never took it, so this is the only copy.
        setFiles((since) => [...files.slice(taken), ...since]);
        if (taken === 0) {
          setText((since) => text + since);
          setIntent(intent);
        }
        throw refusal;
      }
    });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Enter" && !event.shiftKey) send();
    else if (event.key === "Escape" && intent) setIntent(undefined);
    else if (event.key === "ArrowUp" && text === "" && !intent) {
      const last = room
        .timeline(timelineOptions(thread))
        .items$.get()
        .filter(isMessage)
        .findLast((one) => isEditable(one, me));
      if (last) setIntent(intentFor("edit", last));
    } else return;
    event.preventDefault();
  }

  return (
    <div className="composer">
      {intent && (
        <div className="intent">
          <span className="excerpt">
            <strong>{isEditing ? "Editing" : `Replying to ${item?.senderName ?? "a message"}`}</strong>{" "}
            {item && excerpt(item)}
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
          text={text}
          onText={change}
          onKeyDown={onKeyDown}
          onPaste={(event) => attach(event.clipboardData.files)}
        />
        {!isEditing && <AttachMenu replyTo={intent?.target} onFiles={attach} />}
        <IconButton icon={SendHorizontal} label="Send" className="primary" disabled={!canSend} onClick={send} />
      </div>
    </div>
  );
}
