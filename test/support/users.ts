import { randomBytes } from "node:crypto";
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

function apiOf(homeserver: string, accessToken?: string): Api {
  return async <T>(method: string, path: string, body?: unknown): Promise<T> => {
    const reply = await fetch(`${homeserver}/_matrix/client/${path.replace(/^\//, "")}`, {
      method,
      headers: { "content-type": "application/json", ...(accessToken && { authorization: `Bearer ${accessToken}` }) },
      // Synapse wants a JSON object even from calls that have nothing to say.
      body: JSON.stringify(body ?? (/^(POST|PUT)$/i.test(method) ? {} : undefined)),
    });
    if (!reply.ok) throw new Error(`${method} ${path} answered ${reply.status}: ${await reply.text()}`);
    return (await reply.json()) as T;
  };
}
