import { useEffect, useState, type Dispatch, type SetStateAction } from "react";
import { writtenText } from "../content.js";
import { useConversation, type Intent } from "../room/conversation-context.js";
import { EMPTY, type Draft } from "./draft.js";

const kept = new Map<string, Draft>();

/** What is being written. It waits while the user edits another message, or looks at another room. */
export function useDraft(intent: Intent | undefined): [Draft, Dispatch<SetStateAction<Draft>>] {
  const { me, room, thread } = useConversation();
  const place = JSON.stringify([me, room.id, thread]);
  const [draft, setDraft] = useState(kept.get(place) ?? EMPTY);
  useEffect(() => void kept.set(place, draft), [place, draft]);

  const [edit, setEdit] = useState(EMPTY);
  const [editing, setEditing] = useState<Intent>();
  if (intent?.kind !== "edit") return [draft, setDraft];
  if (intent !== editing) {
    setEditing(intent);
    setEdit({ ...EMPTY, text: writtenText(intent.item.content) });
  }
  return [edit, setEdit];
}
