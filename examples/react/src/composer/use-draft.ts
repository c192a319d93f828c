import { draft$, loaded, saveDraft } from "matrix-stores";
import { useEffect, useState } from "react";
import { useConversation, type Intent } from "../room/conversation-context.js";

type ChangeText = (change: (before: string) => string) => void;

/**
 * The text in the box. The stored draft is read once and from then on only written, so a slow save cannot undo typing.
 * What was being written waits while the user edits another message, which starts as `original`.
 */
export function useDraft(intent: Intent | undefined, original: string): [string, ChangeText] {
  const { room, thread, setIntent, run } = useConversation();
  const [isRestored, setRestored] = useState(false);
  const [message, setMessage] = useState("");
  const [edit, setEdit] = useState<{ target: string; text: string }>();
  const editing = intent?.kind === "edit" ? intent.target : undefined;
  const replyTo = intent?.kind === "reply" ? intent.target : undefined;
  if (edit && edit.target !== editing) setEdit(undefined);
  const text = editing ? (edit?.text ?? original) : message;

  useEffect(() => {
    let isOpen = true;
    void loaded(draft$(room, { thread })).then((draft) => {
      if (!isOpen) return;
      setRestored(true);
      const target = draft?.editing ?? draft?.replyTo;
      if (target) setIntent((since) => since ?? { kind: draft?.editing ? "edit" : "reply", target });
      if (target && draft?.editing) setEdit((since) => since ?? { target, text: draft.text });
      else if (draft) setMessage((since) => draft.text + since);
    });
    return () => void (isOpen = false);
  }, [room, thread, setIntent]);

  useEffect(() => {
    if (!isRestored) return;
    // Only a failure goes through `run`, which clears the last action's error.
    saveDraft(room, { text, replyTo, editing, thread }).catch((error: Error) => run(() => Promise.reject(error)));
  }, [isRestored, room, text, replyTo, editing, thread, run]);

  if (!editing) return [text, setMessage];
  return [text, (change) => setEdit((before) => ({ target: editing, text: change(before?.text ?? "") }))];
}
