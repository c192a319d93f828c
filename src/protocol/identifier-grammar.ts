export type IdentifierKind = "user ID" | "room ID" | "room alias" | "event ID" | "server name" | "room link" | "tag";

/** An identifier was malformed, so no request was sent. */
export class InvalidIdentifierError extends TypeError {
  override readonly name = "InvalidIdentifierError";

  constructor(
    readonly kind: IdentifierKind,
    readonly value: unknown,
    expected: string,
  ) {
    super(`${typeof value === "string" ? `"${value}"` : typeof value} is not a valid ${kind}. Expected ${expected}.`);
  }
}

const SERVER_NAME = /^(\[[\da-f:.]{2,45}\]|[\da-z.-]{1,255})(:\d{1,5})?$/i;

export function isServerName(value: unknown): value is string {
  return typeof value === "string" && SERVER_NAME.test(value);
}

/** At most 255 bytes of well-formed text with no NUL. */
export function fitsIdentifier(value: unknown): value is string {
  return typeof value === "string" && !/[\0\p{Surrogate}]/u.test(value) && new TextEncoder().encode(value).length < 256;
}

/** The server of a user ID or an alias. A room ID or an event ID says nothing about one. */
export function serverNameOf(id: string): string | undefined {
  const name = /^[@#][^:]*:(.*)$/s.exec(id)?.[1];
  return isServerName(name) ? name : undefined;
}

/** Old accounts have localparts that could not be registered today, so any is taken. */
export function isUserId(value: unknown): value is string {
  return fitsIdentifier(value) && value.startsWith("@") && serverNameOf(value) !== undefined;
}

export function isRoomAlias(value: unknown): value is string {
  return fitsIdentifier(value) && value.startsWith("#") && serverNameOf(value) !== undefined;
}

export function isRoomId(value: unknown): value is string {
  return fitsIdentifier(value) && value.startsWith("!") && value.length > 1;
}

export function isEventId(value: unknown): value is string {
  return fitsIdentifier(value) && value.startsWith("$") && value.length > 1;
}

export function checkUserId(value: unknown): string {
  if (isUserId(value)) return value;
  throw new InvalidIdentifierError("user ID", value, "one like @ada:example.org, of at most 255 bytes");
}

export function checkRoomAlias(value: unknown): string {
  if (isRoomAlias(value)) return value;
  throw new InvalidIdentifierError("room alias", value, "one like #lobby:example.org, of at most 255 bytes");
}

export function checkRoomId(value: unknown): string {
  if (isRoomId(value)) return value;
  throw new InvalidIdentifierError("room ID", value, 'one that starts with "!", of at most 255 bytes');
}

export function checkEventId(value: unknown): string {
  if (isEventId(value)) return value;
  throw new InvalidIdentifierError("event ID", value, 'one that starts with "$", of at most 255 bytes');
}

export function checkServerName(value: unknown): string {
  if (isServerName(value)) return value;
  throw new InvalidIdentifierError("server name", value, "a host with an optional port, like example.org:8448");
}

export function checkServerNames(values: unknown = []): string[] {
  if (Array.isArray(values)) return values.map(checkServerName);
  throw new TypeError('via must be an array of server names, like ["example.org"].');
}
