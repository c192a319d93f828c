import { faultyFields } from "../protocol/guards.js";
import { randomId } from "../protocol/identifiers.js";
import type { Writer } from "../storage/ledger.js";
import { ONLY, type Account } from "../storage/records.js";
import { SESSION_FIELDS } from "../storage/session-record.js";
import { CACHE_TABLES, PRECIOUS_TABLES } from "../storage/storage.js";

/** Plain data. Every way of signing in returns one; an app that already has a token can write one. */
export interface Session {
  /** The base URL, such as `https://matrix.example.org`. */
  readonly homeserver: string;
  readonly userId: string;
  readonly deviceId: string;
  readonly accessToken: string;
  readonly refreshToken?: string;
  /** In milliseconds since the epoch, by this machine's clock. */
  readonly expiresAt?: number;
  readonly oauth?: { readonly issuer: string; readonly clientId: string };
  /** The token is an application service's, which acts as `userId` on `deviceId`. */
  readonly assertIdentity?: boolean;
}

export type SessionState =
  | { readonly status: "restoring" | "signed-out" }
  | {
      readonly status: "signed-in" | "soft-logout" | "locked";
      readonly userId: string;
      readonly deviceId: string;
      readonly homeserver: string;
    };

export function stateOf(account: Account | undefined): SessionState {
  if (!account) return { status: "signed-out" };
  const { userId, deviceId, homeserver } = account.session;
  return { status: account.status, userId, deviceId, homeserver };
}

/** A checked copy. */
export function checkSession(given: Session): Session {
  // By name, so that neither a framework's proxy nor anything else on the object is stored.
  const copy = JSON.parse(
    JSON.stringify({ ...given }, [...Object.keys(SESSION_FIELDS), "issuer", "clientId"]),
  ) as Session;
  const faults = faultyFields(SESSION_FIELDS, copy);
  if (!faults) return { ...copy, homeserver: copy.homeserver.replace(/\/+$/, "") };
  throw new TypeError(
    `The session has a missing or invalid ${faults}. It needs a homeserver URL such as ` +
      `https://matrix.example.org, a userId such as @ada:example.org, a deviceId and an accessToken.`,
  );
}

/** The same device keeps everything. The same user on a new device keeps what is unsent. Anyone else gets nothing. */
export async function storeSession(writer: Writer, session: Session): Promise<void> {
  const previous = (await writer.get("session", ONLY))?.session;
  const isSameUser = previous?.userId === session.userId;
  if (!isSameUser || (previous.homeserver !== session.homeserver && previous.deviceId !== session.deviceId))
    wipe(writer);
  else if (previous.deviceId !== session.deviceId) writer.clear(["encryption", ...CACHE_TABLES]);
  writer.put("session", ONLY, { session, status: "signed-in", login: randomId(), issuedAt: Date.now() });
}

export function wipe(writer: Writer): void {
  writer.clear([...PRECIOUS_TABLES, ...CACHE_TABLES]);
}
