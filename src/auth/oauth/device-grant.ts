import { deviceAuthorizationRequest, deviceCodeGrantRequest, None } from "oauth4webapi";
import * as z from "zod/mini";
import { checked } from "../../http/answers.js";
import { toError } from "../../http/errors.js";
import { createReporter, type Logger } from "../../reactive/reporter.js";
import type { Store } from "../../reactive/store.js";
import { createLoadedWritable } from "../../reactive/writable.js";
import { isSafeUrl } from "../server.js";
import type { Session } from "../session.js";
import { pollForTokens } from "./device-polling.js";
import { chooseDeviceId, findAuthServer, scopeFor, sessionFrom, type GrantOptions } from "./grant.js";
import { register, registrationOf } from "./registration.js";
import { callOAuth, OAuthError } from "./transport.js";

export interface DeviceGrantOptions extends GrantOptions {
  /** Hears of subscribers to `progress$` that throw. Default: silent. */
  readonly logger?: Logger;
}

export interface DeviceGrant {
  /** What the user types in at `verificationUri`. */
  readonly userCode: string;
  readonly verificationUri: string;
  /** An address that has the code in it, for a link or a QR code. Not every server gives one. */
  readonly verificationUriComplete?: string;
  /** When the code runs out, in milliseconds since the epoch. */
  readonly expiresAt: number;
  readonly progress$: Store<DeviceGrantProgress>;
  readonly session: Promise<Session>;
}

export interface DeviceGrantProgress {
  /** Polling goes on while `pending` or `offline`. The others are final. */
  readonly status: "pending" | "offline" | "approved" | "denied" | "expired" | "aborted" | "failed";
  readonly error?: Error;
}

const DEFAULT_INTERVAL_SECONDS = 5;

/** Gets a code for the user to approve in any browser, and polls until they do. */
export async function beginDeviceGrant(options: DeviceGrantOptions): Promise<DeviceGrant> {
  const { fetch, signal } = options;
  const registration = registrationOf(options.client);
  const deviceId = chooseDeviceId(options);
  const { homeserver, server } = await findAuthServer(options);
  if (!server.device_authorization_endpoint)
    throw new OAuthError(`${server.issuer} has no device grant. Use beginCodeGrant().`, "unsupported_grant_type");
  const clientId = await register(server, registration, options);
  const client = { client_id: clientId };
  const offer = offerIn(
    await callOAuth(options, (transport) =>
      deviceAuthorizationRequest(server, client, None(), { scope: scopeFor(deviceId) }, transport),
    ),
    options.allowHttp,
  );

  const parties = { homeserver, issuer: server.issuer, clientId, deviceId, isReturning: Boolean(options.deviceId) };
  const expiresAt = Date.now() + offer.expires_in * 1000;
  const progress = createLoadedWritable<DeviceGrantProgress>(
    { status: "pending" },
    createReporter(options.logger).report,
  );
  const session = pollForTokens({
    expiresAt,
    intervalMs: (offer.interval ?? DEFAULT_INTERVAL_SECONDS) * 1000,
    signal,
    poll: (timeout) =>
      callOAuth({ fetch, signal, timeout }, (transport) =>
        deviceCodeGrantRequest(server, client, None(), offer.device_code, transport),
      ),
    onWaiting: (error) => progress.set(error ? { status: "offline", error } : { status: "pending" }),
  }).then((answer) => sessionFrom(answer, parties, options));
  // This also marks a rejection as handled, so that Node lives until the app gets round to awaiting it.
  session.then(
    () => progress.set({ status: "approved" }),
    (error: unknown) => progress.set({ status: signal?.aborted ? "aborted" : endingOf(error), error: toError(error) }),
  );

  return {
    userCode: offer.user_code,
    verificationUri: offer.verification_uri,
    verificationUriComplete: offer.verification_uri_complete ?? undefined,
    expiresAt,
    progress$: progress.store,
    session,
  };
}

interface Offer {
  readonly device_code: string;
  readonly user_code: string;
  readonly verification_uri: string;
  readonly verification_uri_complete?: string | null;
  readonly expires_in: number;
  readonly interval?: number | null;
}

function offerIn(answer: unknown, allowHttp: boolean | undefined): Offer {
  // Apps print these to terminals and make links of them, so no control characters and no `javascript:`.
  const printable = z.string().check(z.regex(/^\P{Cc}+$/u));
  const url = printable.check(z.refine((value) => URL.canParse(value) && isSafeUrl(new URL(value), allowHttp)));
  const schema = z.object({
    device_code: printable,
    user_code: printable,
    verification_uri: url,
    verification_uri_complete: z.nullish(url),
    expires_in: z.coerce.number().check(z.positive()),
    interval: z.nullish(z.coerce.number()),
  });
  return checked(schema, answer, "The answer to asking for a device code");
}

function endingOf(error: unknown): DeviceGrantProgress["status"] {
  const code = error instanceof OAuthError ? error.code : undefined;
  if (code === "access_denied") return "denied";
  return code === "expired_token" ? "expired" : "failed";
}
