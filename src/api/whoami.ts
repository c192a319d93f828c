// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/account/whoami`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3accountwhoami
 */
export function getTokenOwner(): Call<GetTokenOwnerResponse> {
  return { method: "GET", path: "/_matrix/client/v3/account/whoami" };
}

export type GetTokenOwnerResponse = {
  user_id: string;
  device_id?: string;
  is_guest?: boolean;
};
