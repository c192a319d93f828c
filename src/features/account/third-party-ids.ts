import {
  add3PID,
  delete3pidFromAccount,
  getAccount3PIDs,
  requestTokenTo3PIDEmail,
  requestTokenTo3PIDMSISDN,
} from "../../api/index.js";
import { webUrl } from "../../auth/address.js";
import { isSafeUrl } from "../../auth/server.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { ConnectionError, MatrixError } from "../../http/errors.js";
import { send } from "../../http/send.js";
import { withAbort } from "../../http/waiting.js";
import type { Call } from "../../protocol/call.js";
import { randomId } from "../../protocol/identifiers.js";
import { arrayAt, at, compact, numberAt, stringAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { asAccount, requestWithAuth, type ReauthOptions } from "./reauthentication.js";
import { requireCapability } from "./require-capability.js";

/** An email address or phone number that the homeserver has for the account. */
export interface ThirdPartyId {
  readonly medium: "email" | "msisdn";
  readonly address: string;
  readonly addedAt?: number;
}

/** An address that the user has yet to prove is theirs. It can be completed only in the session that began it. */
export interface PendingThirdPartyId {
  /** The user gets a code to pass to `complete`. Otherwise they get a link to follow first. */
  readonly needsCode: boolean;
  readonly resend: (options?: ActionOptions) => Promise<void>;
  /** Rejects with `M_THREEPID_AUTH_FAILED` while there is no proof, and can be called again. */
  readonly complete: (options?: ReauthOptions & { readonly code?: string }) => Promise<void>;
}

export function thirdPartyIds$(client: Client): Store<readonly ThirdPartyId[]> {
  return idsOf(client).store;
}

export function fetchThirdPartyIds(client: Client, options: ActionOptions = {}): Promise<readonly ThirdPartyId[]> {
  return idsOf(client).fetch(options.signal);
}

export async function beginAddEmail(
  client: Client,
  email: string,
  options: ActionOptions = {},
): Promise<PendingThirdPartyId> {
  checkClient(client);
  if (typeof email !== "string") throw new TypeError(`An email address must be a string, but it is ${typeof email}.`);
  return begin(
    client,
    (attempt) => requestTokenTo3PIDEmail({ body: { ...attempt, email: email.trim() } }),
    options.signal,
  );
}

/** `country` is the two-letter code of the country that `number` is dialled from. */
export async function beginAddPhone(
  client: Client,
  dialled: { readonly country: string; readonly number: string },
  options: ActionOptions = {},
): Promise<PendingThirdPartyId> {
  checkClient(client);
  const [country, number] = [stringAt({ ...dialled }, "country"), stringAt({ ...dialled }, "number")];
  if (country === undefined || number === undefined)
    throw new TypeError("Give a phone as { country, number }, both strings.");
  const phone = { country: country.toUpperCase(), phone_number: number };
  return begin(client, (attempt) => requestTokenTo3PIDMSISDN({ body: { ...attempt, ...phone } }), options.signal);
}

export function removeThirdPartyId(
  client: Client,
  { medium, address }: ThirdPartyId,
  options: ActionOptions = {},
): Promise<void> {
  checkClient(client);
  return asAccount(client, options.signal, async (_account, signal) => {
    await requireCapability(client, "m.3pid_changes", signal);
    await client.request(delete3pidFromAccount({ body: { medium, address } }), { signal });
    await idsOf(client).refresh();
  });
}

function begin(
  client: Client,
  request: (attempt: { client_secret: string; send_attempt: number }) => Call<unknown>,
  given: AbortSignal | undefined,
): Promise<PendingThirdPartyId> {
  const { credentials, network } = runtimeOf(client);
  return asAccount(client, given, async (_account, first) => {
    const session = credentials.signal;
    await requireCapability(client, "m.3pid_changes", first);
    const secret = randomId() + randomId();
    let attempts = 0;
    const ask = async (signal: AbortSignal): Promise<Validation> =>
      readValidation(await client.request(request({ client_secret: secret, send_attempt: ++attempts }), { signal }));
    let validation = await ask(first);
    return {
      needsCode: validation.submitUrl !== undefined,
      resend: (options) =>
        withAbort([options?.signal, session], async ({ signal }) => void (validation = await ask(signal))),
      complete: ({ code, ...options } = {}) =>
        withAbort([options.signal, session], async ({ signal }) => {
          const { sid, submitUrl } = validation;
          const proof = { sid, client_secret: secret };
          if (submitUrl && code !== undefined)
            await submitCode(submitUrl, { ...proof, token: code }, { fetch: network.fetch(), signal });
          await requestWithAuth(client, add3PID({ body: proof }), { ...options, signal });
          await idsOf(client).refresh();
        }),
    };
  });
}

interface Validation {
  readonly sid: string;
  readonly submitUrl?: URL;
}

function readValidation(answer: unknown): Validation {
  const [sid, named] = [stringAt(answer, "sid"), stringAt(answer, "submit_url")];
  const submitUrl = webUrl(named);
  if (!sid || (named !== undefined && !(submitUrl && isSafeUrl(submitUrl)))) {
    throw new ConnectionError(
      "The answer to requestToken has no sid, or a submit_url that is not https.",
      "unreadable",
    );
  }
  return { sid, submitUrl };
}

/** `submit_url` can be on another host, so the access token is not sent. */
async function submitCode(
  url: URL,
  body: object,
  options: { fetch?: typeof fetch; signal: AbortSignal },
): Promise<void> {
  const answer = await send(
    url.origin,
    { method: "POST", path: url.pathname + url.search, body, auth: "none" },
    options,
  );
  if (at(answer, "success") === false) {
    throw new MatrixError("The code was not accepted. Check it, or send another.", 400, {
      errcode: "M_TOKEN_INCORRECT",
    });
  }
}

function idsOf(client: Client): Fetched<readonly ThirdPartyId[]> {
  return memoizeWeaklyFor(client, ["third-party-ids"], () =>
    createFetched<readonly ThirdPartyId[]>(client, {
      empty: [],
      load: async (signal) => arrayAt(await client.request(getAccount3PIDs(), { signal }), "threepids").flatMap(readId),
    }),
  );
}

function readId(entry: unknown): ThirdPartyId | [] {
  const [medium, address] = [at(entry, "medium"), stringAt(entry, "address")];
  if (!address || (medium !== "email" && medium !== "msisdn")) return [];
  return compact<ThirdPartyId>({ medium, address, addedAt: numberAt(entry, "added_at") });
}
