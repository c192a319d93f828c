import { isSummary, type SummaryRecord } from "./summary-record.js";

// A summary as a row of JSON with its fields by position. Their names would be half of what a start has to read. This is
// part of the stored format.

type Profile = SummaryRecord["heroes"][number];
type Preview = NonNullable<SummaryRecord["preview"]>;
export type Row = readonly [key: string, ...fields: unknown[]];

/** A value that is no summary, or is under another key than its ID, is kept whole. */
export function toRow(key: string, value: unknown): Row {
  if (!isSummary(value) || value.id !== key) return [key, value];
  const { id, membership, encryption, isDirect, isSpace, markedUnread, heroes, preview, ...others } = value;
  const { memberCount, notificationCount, highlightCount, lastActivity, ...optional } = others;
  return [
    id,
    membership,
    encryption,
    +isDirect,
    +isSpace,
    +markedUnread,
    memberCount,
    notificationCount,
    highlightCount,
    lastActivity,
    heroes.map(packProfile),
    preview ? packPreview(preview) : null,
    optional,
  ];
}

/** The result is unchecked. It throws if a part that should be a list is not. */
export function fromRow(row: Row): unknown {
  if (row.length === 2) return row[1];
  const summary: Record<string, unknown> = {
    id: row[0],
    membership: row[1],
    encryption: row[2],
    isDirect: row[3] === 1,
    isSpace: row[4] === 1,
    markedUnread: row[5] === 1,
    memberCount: row[6],
    notificationCount: row[7],
    highlightCount: row[8],
    lastActivity: row[9],
    heroes: (row[10] as unknown[][]).map(unpackProfile),
  };
  if (row[11]) summary.preview = unpackPreview(row[11] as unknown[]);
  return Object.assign(summary, row[12]);
}

function packProfile({ userId, ambiguous, displayName, avatarUrl }: Profile): unknown[] {
  return [userId, +ambiguous, displayName, avatarUrl];
}

function unpackProfile(fields: unknown[]): unknown {
  const profile: Record<string, unknown> = { userId: fields[0], ambiguous: fields[1] === 1 };
  if (fields[2] !== null) profile.displayName = fields[2];
  if (fields[3] !== null) profile.avatarUrl = fields[3];
  return profile;
}

function packPreview({ eventId, type, timestamp, sender, msgtype, body }: Preview): unknown[] {
  return [eventId, type, timestamp, packProfile(sender), msgtype, body];
}

function unpackPreview(fields: unknown[]): unknown {
  const sender = unpackProfile(fields[3] as unknown[]);
  const preview: Record<string, unknown> = { eventId: fields[0], type: fields[1], timestamp: fields[2], sender };
  if (fields[4] !== null) preview.msgtype = fields[4];
  if (fields[5] !== null) preview.body = fields[5];
  return preview;
}
