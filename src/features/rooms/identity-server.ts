import { getAccountData, getWellknown, requestOpenIdToken, type Invite3pid } from "../../api/index.js";
import { baseOf, parseAddress, webUrl } from "../../auth/address.js";
import { isSafeUrl } from "../../auth/server.js";
import { probe } from "../../auth/well-known.js";
import type { Client } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { hasErrcode, invalidAnswer, MatrixError } from "../../http/errors.js";
import { send } from "../../http/send.js";
import { abortable } from "../../http/waiting.js";
import type { Call } from "../../protocol/call.js";
import { at, entriesAt, stringAt, stringsAt } from "../../protocol/json.js";
import { updateAccountData } from "../account/account-data.js";
import { asAccount } from "../account/reauthentication.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface IdentityOptions extends ActionOptions {
  /** The base URL to use if neither the account nor the homeserver names one. */
  readonly defaultIdentityServer?: string;
  /** The URL of each policy that the user has just accepted, in the language that they were shown. */
  readonly acceptedTerms?: readonly string[];
}

/** One of an identity server's policies, in each language that it has. */
export interface IdentityPolicy {
  readonly id: string;
  readonly translations: readonly { readonly language: string; readonly name: string; readonly url: string }[];
}

/** Show the user `policies`, and call again with `acceptedTerms`. The server has been told nothing about anyone yet. */
export class IdentityTermsError extends Error {
  override readonly name = "IdentityTermsError";

  constructor(
    readonly identityServer: string,
    readonly policies: readonly IdentityPolicy[],
  ) {
    super(`${identityServer} has terms that the user has not accepted. Show them, and then pass acceptedTerms.`);
  }
}

const API = "/_matrix/identity/v2";
const ACCEPTED_TERMS = "m.accepted_terms";

/** The base URL of the user's identity server. `undefined` if they have turned that off, or nothing names one. */
export async function findIdentityServer(
  client: Client,
  options: Omit<IdentityOptions, "acceptedTerms"> = {},
): Promise<string | undefined> {
  checkClient(client);
  return asAccount(client, options.signal, async ({ session: { userId } }, signal) => {
    // The server's copy, since no identity server may be asked before the user's choice is known.
    const chosen = at(await fetchAccountData(client, userId, "m.identity_server", signal), "base_url");
    if (chosen === null) return undefined;
    const named = chosen ?? (await advertisedTo(client, userId, signal)) ?? options.defaultIdentityServer;
    if (named === undefined) return undefined;
    const url = webUrl(typeof named === "string" ? named : undefined);
    if (!url || !isSafeUrl(url)) throw new TypeError("The identity server's address is not an https URL.");
    return baseOf(url);
  });
}

async function advertisedTo(client: Client, userId: string, signal: AbortSignal): Promise<string | undefined> {
  const fetch = runtimeOf(client).network.fetch();
  // Many servers have no such file, and to a browser a 404 without CORS headers looks like no answer.
  const file = await probe(parseAddress(userId).origin, getWellknown(), { fetch, signal }).catch(() => undefined);
  signal.throwIfAborted();
  return stringAt(file, "m.identity_server", "base_url");
}

/**
 * Runs `work` with what the homeserver needs to reach the identity server for the user. The token is made for this one
 * use and never stored. The identity server gets an OpenID token, which only proves who the user is.
 */
export function withIdentityServer<T>(
  client: Client,
  options: IdentityOptions,
  work: (access: Pick<Invite3pid, "id_server" | "id_access_token">) => Promise<T>,
): Promise<T> {
  const { acceptedTerms = [] } = options;
  const isArray: boolean = Array.isArray(acceptedTerms);
  if (!isArray) throw new TypeError("acceptedTerms must be an array of URLs.");
  return asAccount(client, options.signal, async ({ session: { userId } }, signal) => {
    const server = await findIdentityServer(client, { ...options, signal });
    if (server === undefined)
      throw new Error("Inviting by email needs an identity server. Set one as base_url in m.identity_server.");
    const fetch = runtimeOf(client).network.fetch();
    const ask = (call: Call<unknown>, accessToken?: string): Promise<unknown> =>
      send(server, { ...call, path: API + call.path }, { fetch, signal, accessToken });

    const policies = policiesIn(await ask({ method: "GET", path: "/terms", auth: "none" }).catch(unlessMissing));
    const earlier = policies.length > 0 ? await fetchAccountData(client, userId, ACCEPTED_TERMS, signal) : undefined;
    const agreed = new Set([...stringsAt(earlier, "accepted"), ...acceptedTerms]);
    const urlsOf = ({ translations }: IdentityPolicy): string[] =>
      translations.map(({ url }) => url).filter((url) => agreed.has(url));
    const pending = policies.filter((policy) => urlsOf(policy).length === 0);
    if (pending.length > 0) throw new IdentityTermsError(server, pending);

    const body = await client.request(requestOpenIdToken({ userId, body: {} }), { signal });
    // With `auth: "none"` a token is not sent as a header, and is only masked in errors.
    const account = await ask({ method: "POST", path: "/account/register", auth: "none", body }, body.access_token);
    const token = stringAt(account, "token");
    if (!token) throw invalidAnswer("The identity server's answer to /account/register", "token");
    try {
      const urls = policies.flatMap(urlsOf);
      if (urls.length > 0) {
        await ask({ method: "POST", path: "/terms", body: { user_accepts: urls } }, token);
        await rememberTerms(client, urls, signal);
      }
      return await work({ id_server: server.replace(/^https?:\/\//, ""), id_access_token: token });
    } finally {
      // The invite stands or has failed either way. Cancelling ends the wait, but the token must still go.
      const logout: Call<unknown> = { method: "POST", path: `${API}/account/logout`, body: {} };
      const signedOut = send(server, logout, { fetch, accessToken: token }).catch(() => undefined);
      await abortable(signedOut, signal).catch(() => undefined);
    }
  });
}

function policiesIn(answer: unknown): IdentityPolicy[] {
  return entriesAt(answer, "policies").flatMap(([id, policy]) => {
    const translations = entriesAt(policy).flatMap(([language, text]) => {
      const url = stringAt(text, "url") ?? "";
      // An app shows these as links.
      return webUrl(url) ? { language, name: stringAt(text, "name") ?? id, url } : [];
    });
    return translations.length > 0 ? { id, translations } : [];
  });
}

function rememberTerms(client: Client, urls: readonly string[], signal: AbortSignal): Promise<void> {
  return updateAccountData(
    client,
    ACCEPTED_TERMS,
    (content) => ({ ...content, accepted: [...new Set([...stringsAt(content, "accepted"), ...urls])] }),
    { signal },
  );
}

function fetchAccountData(client: Client, userId: string, type: string, signal: AbortSignal): Promise<unknown> {
  return client.request(getAccountData({ userId, type }), { signal }).catch((error: unknown) => {
    if (!hasErrcode(error, "M_NOT_FOUND")) throw error;
  });
}

function unlessMissing(error: unknown): void {
  if (!(error instanceof MatrixError) || error.status !== 404) throw error;
}
