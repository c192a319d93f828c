import { useState, type ComponentProps, type KeyboardEvent, type ReactNode, type RefObject } from "react";
import { flushSync } from "react-dom";
import { Avatar } from "../controls/avatar.js";
import { useSuggestions } from "./use-suggestions.js";

interface Props extends ComponentProps<"textarea"> {
  ref: RefObject<HTMLTextAreaElement | null>;
  text: string;
  onText: (text: string) => void;
}

/** A text area that suggests members after an `@`. One who is picked is written as a user ID, and sent as a pill. */
export function MessageBox({ text, onText, ...textarea }: Props): ReactNode {
  const [caret, setCaret] = useState(0);
  const { id, people, active, pick, onKeyDown } = useSuggestions(text.slice(0, caret), (person, start) => {
    const head = `${text.slice(0, start)}${person.userId} `;
    flushSync(() => onText(head + text.slice(caret)));
    textarea.ref.current?.setSelectionRange(head.length, head.length);
    setCaret(head.length);
  });

  function handleKey(event: KeyboardEvent<HTMLTextAreaElement>): void {
    // While an input method is open, Enter and the arrows are its own.
    if (event.nativeEvent.isComposing) return;
    onKeyDown(event);
    if (!event.defaultPrevented) textarea.onKeyDown?.(event);
  }

  return (
    <>
      {people.length > 0 && (
        <ul
          id={id}
          className="suggestions"
          role="listbox"
          aria-label="Members"
          onMouseDown={(event) => event.preventDefault()}
        >
          {people.map((person, index) => (
            <li
              key={person.userId}
              id={`${id}-${index}`}
              role="option"
              aria-selected={index === active}
              onClick={() => pick(person)}
            >
              <Avatar id={person.userId} name={person.name} url={person.avatarUrl} size={24} />
              <bdi>{person.name}</bdi> <span className="excerpt">{person.userId}</span>
            </li>
          ))}
        </ul>
      )}
      <textarea
        {...textarea}
        rows={1}
        dir="auto"
        aria-autocomplete="list"
        aria-controls={people.length > 0 ? id : undefined}
        aria-activedescendant={people.length > 0 ? `${id}-${active}` : undefined}
        value={text}
        onKeyDown={handleKey}
        onSelect={(event) => setCaret(event.currentTarget.selectionStart)}
        onChange={({ target }) => {
          setCaret(target.selectionStart);
          onText(target.value);
        }}
      />
    </>
  );
}
