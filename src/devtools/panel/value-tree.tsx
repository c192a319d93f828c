/** @jsxImportSource preact */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { stringAt } from "../../protocol/json.js";
import type { Secrets } from "../secrets.js";

/** How many entries are shown at a time, since a room can have 50,000 members. */
const PAGE = 100;

/** A value as nested `<details>`. Only what is open is rendered. */
export function ValueTree(props: { name: string; value: unknown; secrets: Secrets; startsOpen?: boolean }): VNode {
  const { secrets } = props;
  const [isOpen, setOpen] = useState(props.startsOpen ?? false);
  const [limit, setLimit] = useState(PAGE);
  const value = secrets.field(props.name, props.value);
  const name = <span class="key">{secrets.text(props.name)}: </span>;
  if (typeof value !== "object" || value === null) {
    return (
      <div class="leaf">
        {name}
        <bdi>{typeof value === "function" ? "function" : typeof value === "string" ? `"${value}"` : String(value)}</bdi>
      </div>
    );
  }
  const entries = isOpen ? entriesOf(value) : [];
  return (
    <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {name}
        <bdi>{secrets.text(summaryOf(value)).slice(0, 80)}</bdi>
      </summary>
      {entries.slice(0, limit).map(([key, item]) => (
        <ValueTree key={key} name={key} value={item} secrets={secrets} />
      ))}
      {entries.length > limit && <button onClick={() => setLimit(limit + PAGE)}>Show more</button>}
    </details>
  );
}

function entriesOf(value: object): [string, unknown][] {
  if (value instanceof Map) return Array.from(value, ([key, item]) => [String(key), item]);
  if (value instanceof Set) return Object.entries([...value]);
  // An error's own fields can hold a server's whole answer, or a request.
  return Object.entries(value instanceof Error ? { name: value.name, message: value.message } : value);
}

function summaryOf(value: object): string {
  if (Array.isArray(value)) return `[${value.length}]`;
  const fields = ["name", "status", "type", "kind"];
  return stringAt(value, "content", "body") ?? fields.map((key) => stringAt(value, key)).find(Boolean) ?? "{…}";
}
