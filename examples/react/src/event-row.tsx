import type { EventItem } from "matrix-stores";
import { memo } from "react";

const SEND_STATE = { queued: "Waiting to send", sending: "Sending…", failed: "Not sent", sent: "", confirmed: "" };
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });

export const EventRow = memo(function EventRow({ item }: { item: EventItem }) {
  const text = textOf(item);
  if (text === undefined) return null;
  // The sender's server chose the timestamp, and it need not be a valid date.
  const date = new Date(item.timestamp);

  return (
    <li className="message" data-send-state={item.sendState}>
      <div className="byline">
        <strong title={item.sender}>{item.senderName}</strong>
        {!Number.isNaN(date.getTime()) && <time dateTime={date.toISOString()}>{clock.format(date)}</time>}
        {item.edited && <span>edited</span>}
        <span className="send-state">
          {SEND_STATE[item.sendState]}
          {item.error && `: ${item.error.message}`}
        </span>
      </div>
      <p>{text}</p>
    </li>
  );
});

function textOf({ type, content, redacted }: EventItem): string | undefined {
  if (type !== "m.room.message" && type !== "m.room.encrypted") return undefined;
  if (redacted) return "(deleted)";
  if (type === "m.room.encrypted") return "(encrypted)";
  return typeof content.body === "string" ? content.body : undefined;
}
