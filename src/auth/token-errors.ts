import { hasErrcode, MatrixError } from "../http/errors.js";
import { OAuthError } from "./oauth/transport.js";

const DEFINITE_OAUTH_ERRORS = ["invalid_grant", "invalid_client", "unauthorized_client"];

/** Whether the server turned down the access token. A 401 with `flows` asks for user-interactive authentication. */
export function isAccessTokenRejected(error: unknown): error is MatrixError {
  return hasErrcode(error, "M_UNKNOWN_TOKEN") && error.status === 401 && !Array.isArray(error.data.flows);
}

/** Whether the server turned down the refresh token for good. */
export function isRefreshTokenRejected(error: unknown): boolean {
  if (error instanceof OAuthError) return DEFINITE_OAUTH_ERRORS.includes(error.code);
  return hasErrcode(error, "M_UNKNOWN_TOKEN", "M_FORBIDDEN", "M_USER_DEACTIVATED") && error.status < 500;
}

/**
 * Whether a rejected refresh leaves the device in place. Synapse says `M_FORBIDDEN` only if it still has the device.
 */
export function isSoftLogout(error: unknown): boolean {
  return error instanceof MatrixError && (error.data.soft_logout === true || error.errcode === "M_FORBIDDEN");
}
