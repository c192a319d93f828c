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
  /** Logs the errors that subscribers to `progress$` throw. Default: silent. */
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
  const authorization = authorizationIn(
    await callOAuth(options, (transport) =>
      deviceAuthorizationRequest(server, client, None(), { scope: scopeFor(deviceId) }, transport),
    ),
    options.allowHttp,
  );

  const target = { homeserver, issuer: server.issuer, clientId, deviceId, isReturning: Boolean(options.deviceId) };
  const expiresAt = Date.now() + authorization.expires_in * 1000;
  const progress = createLoadedWritable<DeviceGrantProgress>(
    { status: "pending" },
    createReporter(options.logger).report,
  );
  const session = pollForTokens({
    expiresAt,
    intervalMs: (authorization.interval ?? DEFAULT_INTERVAL_SECONDS) * 1000,
    signal,
    poll: (timeout) =>
      callOAuth({ fetch, signal, timeout }, (transport) =>
        deviceCodeGrantRequest(server, client, None(), authorization.device_code, transport),
      ),
    onWaiting: (error) => progress.set(error ? { status: "offline", error } : { status: "pending" }),
  }).then((answer) => sessionFrom(answer, target, options));
  // This also marks a rejection as handled, so that Node does not exit before the app awaits `session`.
  session.then(
    () => progress.set({ status: "approved" }),
    (error: unknown) =>
      progress.set({ status: signal?.aborted ? "aborted" : finalStatusOf(error), error: toError(error) }),
  );

  return {
    userCode: authorization.user_code,
    verificationUri: authorization.verification_uri,
    verificationUriComplete: authorization.verification_uri_complete ?? undefined,
    expiresAt,
    progress$: progress.store,
    session,
  };
}

interface DeviceAuthorization {
  readonly device_code: string;
  readonly user_code: string;
  readonly verification_uri: string;
  readonly verification_uri_complete?: string | null;
  readonly expires_in: number;
  readonly interval?: number | null;
}

function authorizationIn(answer: unknown, allowHttp: boolean | undefined): DeviceAuthorization {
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

function finalStatusOf(error: unknown): DeviceGrantProgress["status"] {
  const code = error instanceof OAuthError ? error.code : undefined;
  if (code === "access_denied") return "denied";
  return code === "expired_token" ? "expired" : "failed";
}
