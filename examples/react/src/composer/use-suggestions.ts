import { mentionSuggestions$ } from "matrix-stores";
import { useStore } from "matrix-stores/react";
import { useId, useState, type KeyboardEvent } from "react";
import { useConversation } from "../room/conversation-context.js";
import type { Person } from "../room/use-people.js";

const MOST = 6;
/** Not the `@` of an email address. Chinese and Japanese have no space before it. */
const MENTION = /(?<=^|[\s("“，。、\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])@([^\s@]*)$/u;
const EVERYONE: Person = { userId: "@room", name: "Everyone" };

export interface Suggestions {
  id: string;
  people: readonly Person[];
  active: number;
  pick: (person: Person) => void;
  /** Prevents the default of a key that it has used. */
  onKeyDown: (event: KeyboardEvent) => void;
}

/** The members who match an `@name` that ends at the caret. `onPick` is told where that starts. */
export function useSuggestions(beforeCaret: string, onPick: (person: Person, start: number) => void): Suggestions {
  const { room } = useConversation();
  const id = useId();
  const [choice, setChoice] = useState({ at: "", index: 0, isDismissed: false });
  const { index, isDismissed } = choice.at === beforeCaret ? choice : { index: 0, isDismissed: false };

  const typed = isDismissed ? null : MENTION.exec(beforeCaret);
  const found = useStore(mentionSuggestions$(room, typed?.[1] ?? "", { limit: MOST }));
  const people = typed ? [...found.members, ...(found.room ? [EVERYONE] : [])] : [];
  // The list is live, so it can shrink under the choice.
  const active = Math.min(index, people.length - 1);
  const pick = (person: Person): void => onPick(person, typed?.index ?? 0);

  function onKeyDown(event: KeyboardEvent): void {
    const person = people[active];
    if (!person) return;
    const step = event.key === "ArrowDown" ? 1 : event.key === "ArrowUp" ? people.length - 1 : undefined;
    if (step !== undefined) setChoice({ at: beforeCaret, index: (active + step) % people.length, isDismissed: false });
    else if (event.key === "Escape") setChoice({ at: beforeCaret, index, isDismissed: true });
    else if (event.key === "Enter" || event.key === "Tab") pick(person);
    else return;
    event.preventDefault();
  }

  return { id, people, active, pick, onKeyDown };
}
