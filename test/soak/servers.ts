import { randomBytes } from "node:crypto";
import { loginWithPassword, type Session } from "matrix-stores";
import { beginCodeGrant, completeCodeGrant } from "matrix-stores/oauth";
import { approveByHttp } from "../support/browser/oauth-pages.js";
import { startOAuthSynapse } from "../support/servers/oauth.js";
import { startLeanSynapse } from "../support/servers/lean-synapse.js";
import { apiOf, registerAdmin, registerUser, type Api, type User } from "../support/bare-api/users.js";
import type { Story } from "./story/story.js";

/** Short, so that every story has tokens expire. */
const TOKEN_SECONDS = 8;

/** A user, with a bare session that stands for their other clients and serves the judges. */
export interface Account extends User {
  recoveryKey?: string;
  /** The IDs of all whom this user has ever ignored. */
  readonly everIgnored: Set<string>;
}

export interface Server {
  readonly url: string;
  readonly hasPasswords: boolean;
  /** Synapse's admin API, which shows a room's whole history. */
  readonly admin: Api;
  addUser(name: string): Promise<User>;
  signIn(user: User): Promise<Session>;
  stop(): Promise<void>;
}

export function startServer(kind: Story["server"]): Promise<Server> {
  return kind === "oauth" ? withOAuth() : withPasswords(kind === "state-after");
}

async function withPasswords(hasStateAfter: boolean): Promise<Server> {
  const secret = randomBytes(16).toString("hex");
  const { url, stop } = await startLeanSynapse({
    refreshable_access_token_lifetime: `${TOKEN_SECONDS}s`,
    registration_shared_secret: secret,
    experimental_features: { msc4222_enabled: hasStateAfter },
  });
  return {
    url,
    hasPasswords: true,
    admin: apiOf(url, await registerAdmin(url, secret), "/_synapse/admin"),
    addUser: (name) => registerUser(url, name),
    signIn: ({ name, password }) => loginWithPassword({ homeserver: url, user: name, password }),
    stop,
  };
}

async function withOAuth(): Promise<Server> {
  // A tab that is killed in a refresh would otherwise lose the only good token, which is a stated limit.
  const { url, stop, addUser } = await startOAuthSynapse({
    accessTokenSeconds: TOKEN_SECONDS,
    spendsRefreshTokens: false,
  });
  const admin = await addUser("admin", "unused", "urn:synapse:admin:*");
  const redirectUri = "http://127.0.0.1/callback";
  return {
    url,
    hasPasswords: false,
    admin: apiOf(url, admin.session.accessToken, "/_synapse/admin"),
    addUser: (name) => addUser(`${name}-${randomBytes(4).toString("hex")}`),
    async signIn({ name }) {
      const client = { name: "Soak", uri: "https://soak.example.org/" };
      const grant = await beginCodeGrant({ homeserver: url, client, redirectUri });
      return completeCodeGrant(await approveByHttp(grant.url, name, redirectUri));
    },
    stop,
  };
}
