// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/logout`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3logout
 */
export function logout(): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/logout" };
}

/**
 * `POST /_matrix/client/v3/logout/all`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3logoutall
 */
export function logout_all(): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/logout/all" };
}
