// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/refresh`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3refresh
 */
export function refresh(params: RefreshParams): Call<RefreshResponse> {
  return { method: "POST", path: "/_matrix/client/v3/refresh", body: params.body, auth: "none" };
}

export type RefreshParams = {
  body: RefreshRequest;
};

export type RefreshRequest = {
  refresh_token: string;
};

export type RefreshResponse = {
  access_token: string;
  refresh_token?: string;
  expires_in_ms?: number;
};
