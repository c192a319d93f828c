import { invalidFields } from "../http/answers.js";
import { hash } from "../protocol/hash.js";
import { randomId } from "../protocol/identifiers.js";
import { DRAFTS } from "../storage/draft-record.js";
import { SINGLETON_KEY, type Account } from "../storage/records.js";
import { sessionSchema } from "../storage/session-record.js";
import { CACHE_TABLES, PRECIOUS_TABLES } from "../storage/storage.js";
import type { Writer } from "../storage/transaction.js";

const REMEMBERED_SIGN_INS = 16;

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

/** Returns a copy with only the fields of a session, or throws a `TypeError` that names the invalid ones. */
export function checkSession(given: Session): Session {
  // Going through JSON drops undefined fields and turns a `URL` into a string. It reads no field but those listed.
  const fields = [...Object.keys(sessionSchema.shape), "issuer", "clientId"];
  const { data, error } = sessionSchema.safeParse(JSON.parse(JSON.stringify({ ...given }, fields)));
  if (data) return { ...data, homeserver: data.homeserver.replace(/\/+$/, "") };
  throw new TypeError(
    `The session has a missing or invalid ${invalidFields(error)}. It needs a homeserver URL such as ` +
      `https://matrix.example.org, a userId such as @ada:example.org, a deviceId and an accessToken.`,
  );
}

/**
 * Stores a sign-in. The same device keeps all its data, and the same user on a new device only the outbox. Else all is
 * wiped.
 */
export async function storeSession(writer: Writer, session: Session): Promise<void> {
  const stored = await writer.get("session", SINGLETON_KEY);
  const previous = stored?.session;
  const isSameUser = previous?.userId === session.userId;
  const isSameDevice = isSameUser && previous.deviceId === session.deviceId;
  if (stored && isSameUser && isOldCopy(session, stored)) return;
  if (stored && isSameDevice && previous.accessToken === session.accessToken) {
    // It is the same sign-in, so a refresh that is under way still counts, and a locked account stays locked.
    const revived = stored.status === "soft-logout" && ({ status: "signed-in", login: randomId() } as const);
    // An app that saved the access token alone does not mean to discard the stored refresh token.
    const isBare = previous.refreshToken && !session.refreshToken && session.expiresAt === undefined;
    return writer.put("session", SINGLETON_KEY, {
      ...stored,
      session: isBare ? { ...previous, ...session } : session,
      ...revived,
    });
  }

  if (!isSameUser || (previous.homeserver !== session.homeserver && !isSameDevice)) wipe(writer);
  else if (!isSameDevice) {
    // Like the outbox, drafts are the user's and not the device's.
    const drafts = await writer.list("encryption", DRAFTS);
    writer.clear(["encryption", ...CACHE_TABLES]);
    for (const draft of drafts) writer.put("encryption", String(draft.key), draft);
  }
  const earlier = stored && isSameDevice ? (stored.given ?? [hash(previous.accessToken)]) : [];
  const given = [...earlier, hash(session.accessToken)].slice(-REMEMBERED_SIGN_INS);
  writer.put("session", SINGLETON_KEY, {
    session,
    status: "signed-in",
    login: randomId(),
    issuedAt: Date.now(),
    given,
  });
}

/** Whether `copy` has tokens that the stored ones have replaced. To use those would get the session ended. */
function isOldCopy(copy: Session, { session, status, given }: Account): boolean {
  // The stored device ID is blank after the device's encryption keys have been lost.
  if (copy.accessToken === session.accessToken || ![copy.deviceId, ""].includes(session.deviceId)) return false;
  if (given?.includes(hash(copy.accessToken))) return true;
  // Otherwise only the expiry can tell: the token of a new sign-in has one, and it is later than any older token's.
  const isComparable = copy.refreshToken && session.refreshToken && copy.oauth?.clientId === session.oauth?.clientId;
  if (!isComparable || status === "soft-logout" || session.expiresAt === undefined) return false;
  return copy.expiresAt === undefined ? !given : copy.expiresAt < session.expiresAt;
}

export function wipe(writer: Writer): void {
  writer.clear([...PRECIOUS_TABLES, ...CACHE_TABLES]);
}
