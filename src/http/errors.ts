import { numberAt, stringAt, type JsonObject } from "../protocol/json.js";

/** The homeserver answered with an error status. */
export class MatrixError extends Error {
  override readonly name: string = "MatrixError";
  /** Missing if the answer was not a Matrix error, such as a proxy's page. */
  readonly errcode: string | undefined;

  constructor(
    message: string,
    readonly status: number,
    /** The whole answer, for the extra fields that some errors have. */
    readonly data: JsonObject = {},
    /** How long the server asked us to wait. */
    readonly retryAfterMs?: number,
  ) {
    super(message);
    this.errcode = stringAt(data, "errcode");
  }
}

/** `M_USER_SUSPENDED`: the account may read, but not do this. The session goes on. */
export class UserSuspendedError extends MatrixError {
  override readonly name = "UserSuspendedError";
}

/** `M_FORBIDDEN` or `M_GUEST_ACCESS_FORBIDDEN`: the user may not do this. */
export class ForbiddenError extends MatrixError {
  override readonly name: string = "ForbiddenError";
}

/** `M_INVITE_BLOCKED`: the user who was invited, or their server, takes no invites from this one. */
export class InviteBlockedError extends ForbiddenError {
  override readonly name = "InviteBlockedError";
}

/** `M_USER_LIMIT_EXCEEDED` or `M_RESOURCE_LIMIT_EXCEEDED`: the account or the server has used up a quota. */
export class UsageLimitError extends MatrixError {
  override readonly name = "UsageLimitError";
}

/** `M_UNRECOGNIZED`: the server lacks the feature, or has turned it off. */
export class UnsupportedError extends MatrixError {
  override readonly name = "UnsupportedError";
}

/** The class of each errcode, and its cause in words, since a server's own text may be missing or say little. */
const CAUSES = new Map<string | undefined, readonly [type: typeof MatrixError, cause?: string]>([
  ["M_FORBIDDEN", [ForbiddenError]],
  ["M_UNRECOGNIZED", [UnsupportedError]],
  ["M_USER_SUSPENDED", [UserSuspendedError]],
  ["M_GUEST_ACCESS_FORBIDDEN", [ForbiddenError, "A guest may not do this."]],
  ["M_INVITE_BLOCKED", [InviteBlockedError, "The user, or their server, has blocked invites."]],
  ["M_USER_LIMIT_EXCEEDED", [UsageLimitError, "The account has reached one of its limits."]],
  ["M_RESOURCE_LIMIT_EXCEEDED", [UsageLimitError, "The server has reached one of its limits."]],
  ["M_ROOM_IN_USE", [MatrixError, "The alias is taken."]],
  ["M_UNSUPPORTED_ROOM_VERSION", [MatrixError, "The server lacks that room version."]],
  ["M_INCOMPATIBLE_ROOM_VERSION", [MatrixError, "A server that is involved lacks the room's version."]],
  ["M_CANNOT_LEAVE_SERVER_NOTICE_ROOM", [MatrixError, "The server keeps the user in its room for notices."]],
  ["M_NOT_YET_UPLOADED", [MatrixError, "The sender has yet to upload the file."]],
]);

function classFor(errcode: string | undefined): typeof MatrixError {
  return CAUSES.get(errcode)?.[0] ?? MatrixError;
}

/** No usable answer came: no network, a timeout, half a body, the wrong kind of body, or no new token for now. */
export class ConnectionError extends Error {
  override readonly name = "ConnectionError";

  constructor(
    message: string,
    readonly reason: "network" | "timeout" | "unreadable" | "too-large" | "refresh",
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** The error for an answer with the wrong shape. It names fields and never values, which may be tokens. */
export function invalidAnswer(what: string, fields: string): ConnectionError {
  return new ConnectionError(`${what} has a missing or invalid ${fields}.`, "unreadable");
}

export function hasErrcode(error: unknown, ...errcodes: readonly string[]): error is MatrixError {
  return error instanceof MatrixError && error.errcode !== undefined && errcodes.includes(error.errcode);
}

/** Whether the server lacks the endpoint. Old servers, and proxies in front of them, send no errcode for that. */
export function isUnsupported(error: unknown): boolean {
  if (!(error instanceof MatrixError)) return false;
  return error.errcode === "M_UNRECOGNIZED" || (error.errcode === undefined && [404, 405].includes(error.status));
}

/** A `catch` handler that returns `undefined` if the server lacks the resource or the endpoint, and else rethrows. */
export function unlessMissing(error: unknown): undefined {
  if (hasErrcode(error, "M_NOT_FOUND") || isUnsupported(error)) return undefined;
  throw error;
}

/** Whether the same request may well succeed later. */
export function isTransient(error: unknown): boolean {
  if (error instanceof ConnectionError) return error.reason !== "too-large";
  return error instanceof MatrixError && (error.status === 408 || error.status === 429 || error.status >= 500);
}

export function retryAfterOf(error: unknown): number | undefined {
  if (error instanceof ConnectionError) return retryAfterOf(error.cause);
  return error instanceof MatrixError ? error.retryAfterMs : undefined;
}

/** `what` is the method and path. Queries are left out, since they can hold secrets. */
export function matrixError(
  what: string,
  response: Pick<Response, "status" | "headers">,
  data: JsonObject,
): MatrixError {
  const { status, headers } = response;
  const errcode = stringAt(data, "errcode");
  const text = stringAt(data, "error");
  const cause = CAUSES.get(errcode)?.[1];
  const message = `${cause ? `${cause} ` : ""}${what} answered ${status}${errcode ? ` ${errcode}` : ""}${text ? `: ${text}` : ""}`;
  return new (classFor(errcode))(message, status, data, retryAfter(headers) ?? numberAt(data, "retry_after_ms"));
}

function retryAfter(headers: Headers): number | undefined {
  const value = headers.get("retry-after")?.trim();
  if (!value) return undefined;
  // A date is measured against the server's clock where CORS lets us read it, since ours can be wrong.
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  const wait = /^[\d.]+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** An error as plain data, to store or to pass to another tab. */
export interface ErrorRecord {
  readonly name: string;
  readonly message: string;
  readonly status?: number;
  readonly errcode?: string;
  readonly reason?: ConnectionError["reason"];
}

export function recordError(error: Error): ErrorRecord {
  const { name, message } = error;
  if (error instanceof MatrixError) return { name, message, status: error.status, errcode: error.errcode };
  return error instanceof ConnectionError ? { name, message, reason: error.reason } : { name, message };
}

export function reviveError({ name, message, status, errcode, reason }: ErrorRecord): Error {
  if (status !== undefined) return new (classFor(errcode))(message, status, { errcode });
  return reason ? new ConnectionError(message, reason) : Object.assign(new Error(message), { name });
}
