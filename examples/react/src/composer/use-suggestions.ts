import { useMembers } from "matrix-stores/react";
import { useId, useState, type KeyboardEvent } from "react";
import { useConversation } from "../room/conversation-context.js";
import type { Person } from "../room/use-people.js";

const MOST = 6;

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
  const { room, me } = useConversation();
  const members = useMembers(room.id);
  const id = useId();
  const [choice, setChoice] = useState({ at: "", index: 0, isDismissed: false });
  const { index, isDismissed } = choice.at === beforeCaret ? choice : { index: 0, isDismissed: false };

  const typed = isDismissed ? null : /(?<=^|\s)@(\S*)$/.exec(beforeCaret);
  const query = typed?.[1]?.toLowerCase() ?? "";
  const people = (typed ? members : [])
    .filter(({ userId, membership }) => membership === "join" && userId !== me)
    .filter(({ userId, name }) => name.toLowerCase().includes(query) || userId.startsWith(`@${query}`))
    .slice(0, MOST);
  const pick = (person: Person): void => onPick(person, typed?.index ?? 0);

  function onKeyDown(event: KeyboardEvent): void {
    const person = people[index];
    if (!person) return;
    const step = event.key === "ArrowDown" ? 1 : event.key === "ArrowUp" ? people.length - 1 : undefined;
    if (step !== undefined) setChoice({ at: beforeCaret, index: (index + step) % people.length, isDismissed: false });
    else if (event.key === "Escape") setChoice({ at: beforeCaret, index, isDismissed: true });
    else if (event.key === "Enter" || event.key === "Tab") pick(person);
    else return;
    event.preventDefault();
  }

  return { id, people, active: index, pick, onKeyDown };
}
