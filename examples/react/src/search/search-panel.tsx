import { X } from "lucide-react";
import { useClient, useRooms } from "matrix-stores/react";
import { useEffect, useRef, useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { IconButton } from "../controls/icon-button.js";
import { useFocusReturn } from "../controls/use-focus-return.js";
import { OlderHistory } from "./older-history.js";
import { Result } from "./result.js";
import { useResults } from "./use-results.js";

const PAGE = 30;

interface Props {
  /** The room to search. Without one, all of them. */
  roomId: string | undefined;
  /** The room that is offered beside all of them. */
  openId: string | undefined;
  /** On a phone, it covers the open room. */
  isInFront: boolean;
  onScope: (roomId: string | undefined) => void;
  onClose: () => void;
}

/** It takes the room list's place, and so stays while results open in their rooms. The words are never in the address. */
export function SearchPanel({ roomId, openId, isInFront, onScope, onClose }: Props): ReactNode {
  const client = useClient();
  const [text, setText] = useState("");
  const [limit, setLimit] = useState(PAGE);
  // One more than is shown tells whether there are more.
  const { results, error, text: searched } = useResults(text, roomId, limit + 1);
  const offered = useRooms().find(({ id }) => id === (roomId ?? openId));
  const input = useRef<HTMLInputElement>(null);
  const list = useRef<HTMLUListElement>(null);
  useFocusReturn();
  useEffect(() => input.current?.focus(), []);
  useEffect(() => void (isInFront && input.current?.focus()), [isInFront]);
  const hasMore = results.length > limit;
  const count = hasMore
    ? `More than ${limit} results`
    : (["No results", "1 result"][results.length] ?? `${results.length} results`);

  function showMore(): void {
    // The button may go, and Tab should lead on to the new results.
    list.current?.querySelector<HTMLElement>("li:last-child > a")?.focus();
    setLimit(limit + PAGE);
  }

  return (
    <div
      role="search"
      className="search"
      data-in-front={isInFront}
      onKeyDown={({ key, nativeEvent }) => key === "Escape" && !nativeEvent.isComposing && onClose()}
    >
      <div className="search-box">
        <input
          ref={input}
          type="search"
          aria-label="Search messages"
          placeholder="Search messages"
          autoComplete="off"
          value={text}
          onChange={({ target }) => {
            setText(target.value);
            setLimit(PAGE);
          }}
        />
        <IconButton icon={X} label="Close search" onClick={onClose} />
      </div>
      {offered && (
        <div className="scopes" role="radiogroup" aria-label="Where to search">
          {[offered, undefined].map((scope) => (
            <label key={scope?.id ?? "all"}>
              <input type="radio" name="scope" checked={roomId === scope?.id} onChange={() => onScope(scope?.id)} />
              <span className="title">{scope?.name ?? "All rooms"}</span>
            </label>
          ))}
        </div>
      )}
      <p className="hint" role="status">
        {text.trim() && !error && (searched === text ? count : "Searching…")}
      </p>
      <Alert message={error?.message} />
      <div className="results">
        <ul ref={list} aria-label="Results">
          {results.slice(0, limit).map((result) => (
            <li key={result.eventId}>
              <Result result={result} showsRoom={roomId === undefined} />
            </li>
          ))}
        </ul>
        {hasMore && <button onClick={showMore}>Show more</button>}
      </div>
      {roomId ? (
        <OlderHistory key={roomId} room={client.room(roomId)} />
      ) : (
        <p className="older-history hint">
          This searches what is on this device. Search in one room to go further back.
        </p>
      )}
    </div>
  );
}
