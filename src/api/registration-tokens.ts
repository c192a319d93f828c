// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/register/m.login.registration_token/validity`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1registermloginregistration_tokenvalidity
 */
export function registrationTokenValidity(
  params: RegistrationTokenValidityParams,
): Call<RegistrationTokenValidityResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v1/register/m.login.registration_token/validity",
    query: { token: params.token },
    auth: "none",
  };
}

export type RegistrationTokenValidityParams = {
  token: string;
};

export type RegistrationTokenValidityResponse = {
  valid: boolean;
};
