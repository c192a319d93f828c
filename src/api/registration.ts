// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type {
  AuthenticationData,
  RequestEmailValidation,
  RequestMsisdnValidation,
  RequestTokenResponse,
} from "./definitions.js";

/**
 * `POST /_matrix/client/v3/register`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3register
 */
export function register(params: RegisterParams = {}): Call<RegisterResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/register",
    query: { kind: params.kind },
    body: params.body ?? {},
    auth: "none",
  };
}

/**
 * `POST /_matrix/client/v3/register/email/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3registeremailrequesttoken
 */
export function requestTokenToRegisterEmail(params: RequestTokenToRegisterEmailParams): Call<RequestTokenResponse> {
  return { method: "POST", path: "/_matrix/client/v3/register/email/requestToken", body: params.body, auth: "none" };
}

/**
 * `POST /_matrix/client/v3/register/msisdn/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3registermsisdnrequesttoken
 */
export function requestTokenToRegisterMSISDN(params: RequestTokenToRegisterMSISDNParams): Call<RequestTokenResponse> {
  return { method: "POST", path: "/_matrix/client/v3/register/msisdn/requestToken", body: params.body, auth: "none" };
}

/**
 * `GET /_matrix/client/v3/register/available`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3registeravailable
 */
export function checkUsernameAvailability(
  params: CheckUsernameAvailabilityParams,
): Call<CheckUsernameAvailabilityResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/register/available",
    query: { username: params.username },
    auth: "none",
  };
}

export type RegisterParams = {
  kind?: "guest" | "user";
  body?: RegisterRequest;
};

export type RegisterRequest = {
  auth?: AuthenticationData;
  username?: string;
  password?: string;
  device_id?: string;
  initial_device_display_name?: string;
  inhibit_login?: boolean;
  refresh_token?: boolean;
};

export type RegisterResponse = {
  user_id: string;
  access_token?: string;
  refresh_token?: string;
  expires_in_ms?: number;
  /**
   * @deprecated
   */
  home_server?: string;
  device_id?: string;
};

export type RequestTokenToRegisterEmailParams = {
  body: RequestEmailValidation;
};

export type RequestTokenToRegisterMSISDNParams = {
  body: RequestMsisdnValidation;
};

export type CheckUsernameAvailabilityParams = {
  username: string;
};

export type CheckUsernameAvailabilityResponse = {
  available?: boolean;
};
