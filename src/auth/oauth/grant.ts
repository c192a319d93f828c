import * as z from "zod/mini";
import { getTokenOwner } from "../../api/index.js";
import { checked } from "../../http/answers.js";
import { UnsupportedError } from "../../http/errors.js";
import { send } from "../../http/send.js";
import { randomId } from "../../protocol/identifiers.js";
import { userIdSchema } from "../../storage/session-record.js";
import type { ServerOptions } from "../server.js";
import type { Session } from "../session.js";
import { tokensIn } from "../tokens.js";
import { locate } from "../well-known.js";
import { fetchAuthMetadata, type AuthMetadata } from "./metadata.js";
import type { OAuthClient } from "./registration.js";
import { revoke } from "./tokens.js";

/** The options that the code grant and the device grant share. */
export interface GrantOptions extends ServerOptions {
  /** A server name, a URL or a user ID, as a person types it. */
  readonly homeserver: string;
  readonly client: OAuthClient;
  /** The device to sign back in to after a soft logout. Default: a new one. */
  readonly deviceId?: string;
}

/** The servers, the client and the device that a grant is for. */
export interface GrantTarget {
  readonly homeserver: string;
  readonly issuer: string;
  readonly clientId: string;
  readonly deviceId: string;
  /** The device is one that the app already has, with its keys. */
  readonly isReturning?: boolean;
}

const ownerSchema = z.object({ user_id: userIdSchema, device_id: z.nullish(z.string()) });

export async function findAuthServer(options: GrantOptions): Promise<{ homeserver: string; server: AuthMetadata }> {
  // Only a homeserver serves this metadata, so there is no need to ask for its versions too.
  const { homeserver } = await locate(options.homeserver, options);
  const server = await fetchAuthMetadata(homeserver, options);
  if (server) return { homeserver, server };
  throw new UnsupportedError(
    `${homeserver} has no OAuth 2.0 sign-in (it serves no auth_metadata). Use loginWithPassword() or beginSso().`,
    404,
    { errcode: "M_UNRECOGNIZED" },
  );
}

export function chooseDeviceId(options: GrantOptions): string {
  const deviceId = options.deviceId || randomId().toUpperCase();
  // A space would turn the rest of the ID into a scope of its own.
  if (/^[!#-[\]-~]+$/.test(deviceId)) return deviceId;
  throw new TypeError(
    "deviceId must be printable ASCII with no space, quote or backslash. Leave it out for a new one.",
  );
}

export function scopeFor(deviceId: string): string {
  return `urn:matrix:client:api:* urn:matrix:client:device:${deviceId}`;
}

/** Makes a session of the token endpoint's answer, which does not say whose tokens they are. */
export async function sessionFrom(answer: unknown, target: GrantTarget, options: ServerOptions): Promise<Session> {
  const { homeserver, issuer, clientId, deviceId } = target;
  const tokens = tokensIn(answer, "The answer to the token request");
  const granted = { homeserver, deviceId, ...tokens, oauth: { issuer, clientId } };
  try {
    const reply = await send(homeserver, getTokenOwner(), { ...options, accessToken: tokens.accessToken });
    const owner = checked(ownerSchema, reply, "The answer to whoami");
    return { ...granted, userId: owner.user_id, deviceId: owner.device_id || deviceId };
  } catch (error) {
    // Nobody will use these tokens. Revoking them removes the device from the user's list, so only a new one is
    // revoked.
    if (!target.isReturning) await revoke({ ...granted, userId: "" }, options).catch(() => undefined);
    throw error;
  }
}
