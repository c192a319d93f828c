import type { ReactNode } from "react";

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const shortDate = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });
const longDate = new Intl.DateTimeFormat(undefined, { dateStyle: "full" });
const exact = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

function daysAgo(date: Date): number {
  return Math.round((new Date().setHours(0, 0, 0, 0) - new Date(date).setHours(0, 0, 0, 0)) / 86_400_000);
}

const FORMATS = {
  clock: (date: Date) => clock.format(date),
  exact: (date: Date) => exact.format(date),
  recent: (date: Date) => (daysAgo(date) === 0 ? clock : shortDate).format(date),
  day: (date: Date) => ["Today", "Yesterday"][daysAgo(date)] ?? longDate.format(date),
};

export function Time({ at, as = "clock" }: { at: number; as?: keyof typeof FORMATS }): ReactNode {
  const date = new Date(at);
  // The sender's server chose the timestamp, and it need not be a valid date.
  if (Number.isNaN(date.getTime())) return null;
  return (
    <time dateTime={date.toISOString()} title={exact.format(date)}>
      {FORMATS[as](date)}
    </time>
  );
}
