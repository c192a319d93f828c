// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type {
  AuthenticationData,
  RequestEmailValidation,
  RequestMsisdnValidation,
  RequestTokenResponse,
} from "./definitions.js";

/**
 * `GET /_matrix/client/v3/account/3pid`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3account3pid
 */
export function getAccount3PIDs(): Call<GetAccount3PIDsResponse> {
  return { method: "GET", path: "/_matrix/client/v3/account/3pid" };
}

/**
 * `POST /_matrix/client/v3/account/3pid`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pid
 * @deprecated
 */
export function post3PIDs(params: Post3PIDsParams): Call<Post3PIDsResponse> {
  return { method: "POST", path: "/_matrix/client/v3/account/3pid", body: params.body };
}

/**
 * `POST /_matrix/client/v3/account/3pid/add`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pidadd
 */
export function add3PID(params: Add3PIDParams): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/account/3pid/add", body: params.body };
}

/**
 * `POST /_matrix/client/v3/account/3pid/bind`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pidbind
 */
export function bind3PID(params: Bind3PIDParams): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/account/3pid/bind", body: params.body };
}

/**
 * `POST /_matrix/client/v3/account/3pid/delete`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3piddelete
 */
export function delete3pidFromAccount(params: Delete3pidFromAccountParams): Call<Delete3pidFromAccountResponse> {
  return { method: "POST", path: "/_matrix/client/v3/account/3pid/delete", body: params.body };
}

/**
 * `POST /_matrix/client/v3/account/3pid/unbind`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pidunbind
 */
export function unbind3pidFromAccount(params: Unbind3pidFromAccountParams): Call<Unbind3pidFromAccountResponse> {
  return { method: "POST", path: "/_matrix/client/v3/account/3pid/unbind", body: params.body };
}

/**
 * `POST /_matrix/client/v3/account/3pid/email/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pidemailrequesttoken
 */
export function requestTokenTo3PIDEmail(params: RequestTokenTo3PIDEmailParams): Call<RequestTokenResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/account/3pid/email/requestToken",
    body: params.body,
    auth: "none",
  };
}

/**
 * `POST /_matrix/client/v3/account/3pid/msisdn/requestToken`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3account3pidmsisdnrequesttoken
 */
export function requestTokenTo3PIDMSISDN(params: RequestTokenTo3PIDMSISDNParams): Call<RequestTokenResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/account/3pid/msisdn/requestToken",
    body: params.body,
    auth: "none",
  };
}

export type GetAccount3PIDsResponse = {
  threepids?: ThirdPartyIdentifier[];
};

export type ThirdPartyIdentifier = {
  medium: "email" | "msisdn";
  address: string;
  validated_at: number;
  added_at: number;
};

export type Post3PIDsParams = {
  body: Post3PIDsRequest;
};

export type Post3PIDsRequest = {
  three_pid_creds: ThreePidCredentials;
};

export type ThreePidCredentials = {
  client_secret: string;
  id_server: string;
  id_access_token: string;
  sid: string;
};

export type Post3PIDsResponse = {
  submit_url?: string;
};

export type Add3PIDParams = {
  body: Add3PIDRequest;
};

export type Add3PIDRequest = {
  auth?: AuthenticationData;
  client_secret: string;
  sid: string;
};

export type Bind3PIDParams = {
  body: Bind3PIDRequest;
};

export type Bind3PIDRequest = {
  client_secret: string;
  id_server: string;
  id_access_token: string;
  sid: string;
};

export type Delete3pidFromAccountParams = {
  body: Delete3pidFromAccountRequest;
};

export type Delete3pidFromAccountRequest = {
  id_server?: string;
  medium: "email" | "msisdn";
  address: string;
};

export type Delete3pidFromAccountResponse = {
  id_server_unbind_result: "no-support" | "success";
};

export type Unbind3pidFromAccountParams = {
  body: Unbind3pidFromAccountRequest;
};

export type Unbind3pidFromAccountRequest = {
  id_server?: string;
  medium: "email" | "msisdn";
  address: string;
};

export type Unbind3pidFromAccountResponse = {
  id_server_unbind_result: "no-support" | "success";
};

export type RequestTokenTo3PIDEmailParams = {
  body: RequestEmailValidation;
};

export type RequestTokenTo3PIDMSISDNParams = {
  body: RequestMsisdnValidation;
};
