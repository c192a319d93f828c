// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { AuthenticationData } from "./definitions.js";

/**
 * `POST /_matrix/client/v1/login/get_token`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv1loginget_token
 */
export function generateLoginToken(params: GenerateLoginTokenParams = {}): Call<GenerateLoginTokenResponse> {
  return { method: "POST", path: "/_matrix/client/v1/login/get_token", body: params.body ?? {} };
}

export type GenerateLoginTokenParams = {
  body?: GenerateLoginTokenRequest;
};

export type GenerateLoginTokenRequest = {
  auth?: AuthenticationData;
};

export type GenerateLoginTokenResponse = {
  login_token: string;
  expires_in_ms: number;
};
