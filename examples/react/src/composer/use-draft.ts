import { draft$, loaded, saveDraft, type Draft } from "matrix-stores";
import { useEffect, useRef, useState } from "react";
import { useConversation, type Intent } from "../room/conversation-context.js";

type ChangeText = (change: (before: string) => string) => void;

const NO_DRAFT: Draft = { text: "" };

const isSame = (a: Draft, b: Draft): boolean => a.text === b.text && a.replyTo === b.replyTo && a.editing === b.editing;

function intentOf({ editing, replyTo }: Draft): Intent | undefined {
  const target = editing ?? replyTo;
  return target === undefined ? undefined : { kind: editing ? "edit" : "reply", target };
}

/**
 * The text in the box. It follows what other tabs store, but never while a save is under way, which would undo typing.
 * What was being written waits while the user edits another message, which starts as `original`. There is room for one
 * draft, so an edit is stored only if nothing waits.
 */
export function useDraft(intent: Intent | undefined, original: string): [string, ChangeText] {
  const { room, thread, setIntent, run } = useConversation();
  const [isRestored, setRestored] = useState(false);
  const [message, setMessage] = useState("");
  const [edit, setEdit] = useState<{ target: string; text: string }>();
  const storage = useRef({ draft: NO_DRAFT, saving: 0, waitsForEdit: false });
  const editing = intent?.kind === "edit" ? intent.target : undefined;
  const replyTo = intent?.kind === "reply" ? intent.target : undefined;
  if (edit && edit.target !== editing) setEdit(undefined);
  const text = editing ? (edit?.text ?? original) : message;

  useEffect(() => {
    const stored = storage.current;
    const store = draft$(room, { thread });
    let hasLoaded = false;
    const subscription = store.subscribe((draft = NO_DRAFT) => {
      if (!hasLoaded || stored.saving > 0 || isSame(draft, stored.draft)) return;
      stored.draft = draft;
      setMessage(draft.editing ? "" : draft.text);
      if (stored.waitsForEdit) return;
      const next = intentOf(draft);
      setIntent((before) => (before?.kind === next?.kind && before?.target === next?.target ? before : next));
      if (draft.editing) setEdit({ target: draft.editing, text: draft.text });
    });
    void loaded(store).then(() => {
      if (subscription.closed) return;
      hasLoaded = true;
      const draft = (stored.draft = store.get() ?? NO_DRAFT);
      const { editing: target } = draft;
      setRestored(true);
      setIntent((since) => since ?? intentOf(draft));
      if (target) setEdit((since) => since ?? { target, text: draft.text });
      else setMessage((since) => draft.text + since);
    });
    return () => subscription.unsubscribe();
  }, [room, thread, setIntent]);

  useEffect(() => {
    const stored = storage.current;
    if (!isRestored) return;
    if (editing && (stored.waitsForEdit ||= message !== "")) return;
    if (stored.waitsForEdit) {
      stored.waitsForEdit = false;
      // It goes on replying to what it did before the edit.
      if (!replyTo && stored.draft.replyTo) return setIntent(intentOf(stored.draft));
    }
    const draft = { text, replyTo, editing, thread };
    if (isSame(draft, stored.draft)) return;
    stored.draft = draft;
    stored.saving++;
    void saveDraft(room, draft)
      // Only a failure goes through `run`, which clears the last action's error.
      .catch((error: Error) => run(() => Promise.reject(error)))
      .finally(() => stored.saving--);
  }, [isRestored, room, text, message, replyTo, editing, thread, run, setIntent]);

  if (!editing) return [text, setMessage];
  return [text, (change) => setEdit((before) => ({ target: editing, text: change(before?.text ?? "") }))];
}
