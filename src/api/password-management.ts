// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type {
  AuthenticationData,
  RequestEmailValidation,
  RequestMsisdnValidation,
  RequestTokenResponse,
} from "./definitions.js";

/**
 * `POST /_matrix/client/v3/account/password`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3accountpassword
 */
export function changePassword(params: ChangePasswordParams): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/account/password", body: params.body, auth: "optional" };
}

/**
 * `POST /_matrix/client/v3/account/password/email/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3accountpasswordemailrequesttoken
 */
export function requestTokenToResetPasswordEmail(
  params: RequestTokenToResetPasswordEmailParams,
): Call<RequestTokenResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/account/password/email/requestToken",
    body: params.body,
    auth: "none",
  };
}

/**
 * `POST /_matrix/client/v3/account/password/msisdn/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3accountpasswordmsisdnrequesttoken
 */
export function requestTokenToResetPasswordMSISDN(
  params: RequestTokenToResetPasswordMSISDNParams,
): Call<RequestTokenResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/account/password/msisdn/requestToken",
    body: params.body,
    auth: "none",
  };
}

export type ChangePasswordParams = {
  body: ChangePasswordRequest;
};

export type ChangePasswordRequest = {
  new_password: string;
  logout_devices?: boolean;
  auth?: AuthenticationData;
};

export type RequestTokenToResetPasswordEmailParams = {
  body: RequestEmailValidation;
};

export type RequestTokenToResetPasswordMSISDNParams = {
  body: RequestMsisdnValidation;
};
