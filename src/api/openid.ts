// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { OpenIdCredentials } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/user/{userId}/openid/request_token`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3useruseridopenidrequest_token
 */
export function requestOpenIdToken(params: RequestOpenIdTokenParams): Call<OpenIdCredentials> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/user/${params.userId}/openid/request_token`,
    body: params.body ?? {},
  };
}

export type RequestOpenIdTokenParams = {
  userId: string;
  body?: Record<string, unknown>;
};
