import { createHmac, randomBytes } from "node:crypto";
import type { Session } from "matrix-stores";

/** Calls the client-server API with plain `fetch`. `path` is relative to `/_matrix/client`. Throws unless 2xx. */
export type Api = <T = Record<string, unknown>>(method: string, path: string, body?: unknown) => Promise<T>;

/** Another party that shares no code with the client under test. */
export interface User {
  userId: string;
  /** The localpart, which is also the display name at first. */
  name: string;
  password: string;
  /** The device that `api` uses too. */
  session: Session;
  api: Api;
}

/** Registers a user whose name starts with `name` and is unique, so that tests can share a server. */
export function registerUser(homeserver: string, name = "user"): Promise<User> {
  const unique = `${name.toLowerCase()}-${randomBytes(4).toString("hex")}`;
  return registerAccount(homeserver, unique, randomBytes(12).toString("hex"));
}

export async function registerAccount(homeserver: string, name: string, password: string): Promise<User> {
  const reply = await apiOf(homeserver)<{ user_id: string; device_id: string; access_token: string }>(
    "POST",
    "/v3/register",
    { username: name, password, auth: { type: "m.login.dummy" } },
  );
  const session = { homeserver, userId: reply.user_id, deviceId: reply.device_id, accessToken: reply.access_token };
  return userOf(session, name, password);
}

export function userOf(session: Session, name: string, password: string): User {
  return { userId: session.userId, name, password, session, api: apiOf(session.homeserver, session.accessToken) };
}

/** Gives the user a new bare session, by whichever of the passwords is now theirs. */
export async function signInBare(user: User, passwords: string[]): Promise<void> {
  const { homeserver } = user.session;
  for (const password of passwords) {
    const body = { type: "m.login.password", identifier: { type: "m.id.user", user: user.name }, password };
    const reply = await apiOf(homeserver)("POST", "/v3/login", body).catch(() => undefined);
    const session = reply && { ...user.session, deviceId: reply.device_id, accessToken: reply.access_token };
    if (session) return void Object.assign(user, userOf(session as Session, user.name, password));
  }
  throw new Error(`${user.name} has none of these passwords.`);
}

/** Makes a server admin with Synapse's `registration_shared_secret`, and gives the access token. */
export async function registerAdmin(homeserver: string, secret: string): Promise<string> {
  const admin = apiOf(homeserver, undefined, "/_synapse/admin");
  const { nonce } = await admin("GET", "/v1/register");
  const mac = createHmac("sha1", secret).update([nonce, "root", secret, "admin"].join("\0")).digest("hex");
  const body = { nonce, username: "root", password: secret, admin: true, mac };
  return (await admin<{ access_token: string }>("POST", "/v1/register", body)).access_token;
}

export function apiOf(homeserver: string, accessToken?: string, prefix = "/_matrix/client"): Api {
  return async <T>(method: string, path: string, body?: unknown): Promise<T> => {
    const reply = await fetch(`${homeserver}${prefix}/${path.replace(/^\//, "")}`, {
      method,
      headers: { "content-type": "application/json", ...(accessToken && { authorization: `Bearer ${accessToken}` }) },
      // Synapse wants a JSON object even from calls that have nothing to say.
      body: JSON.stringify(body ?? (/^(POST|PUT)$/i.test(method) ? {} : undefined)),
    });
    if (!reply.ok) throw new Error(`${method} ${path} answered ${reply.status}: ${await reply.text()}`);
    return (await reply.json()) as T;
  };
}
