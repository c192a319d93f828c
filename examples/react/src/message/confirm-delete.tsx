import type { EventItem } from "matrix-stores";
import { useState, type ReactNode } from "react";
import { excerpt } from "../content.js";

export function ConfirmDelete({
  item,
  onConfirm,
}: {
  item: EventItem;
  onConfirm: (reason?: string) => void;
}): ReactNode {
  const [reason, setReason] = useState("");
  return (
    <form method="dialog" onSubmit={() => onConfirm(reason.trim() || undefined)}>
      <p className="quote excerpt">{excerpt(item)}</p>
      <label>
        Reason (optional)
        <input value={reason} onChange={(event) => setReason(event.target.value)} />
      </label>
      <button className="primary danger">Delete for everyone</button>
    </form>
  );
}
