// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/login/sso/redirect`
 *
 * A page for the browser to open, not a request to send.
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3loginssoredirect
 */
export function redirectToSSO(params: RedirectToSSOParams): Call<never> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/login/sso/redirect",
    query: { redirectUrl: params.redirectUrl, action: params.action },
    auth: "none",
  };
}

/**
 * `GET /_matrix/client/v3/login/sso/redirect/{idpId}`
 *
 * A page for the browser to open, not a request to send.
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3loginssoredirectidpid
 */
export function redirectToIdP(params: RedirectToIdPParams): Call<never> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/login/sso/redirect/${params.idpId}`,
    query: { redirectUrl: params.redirectUrl, action: params.action },
    auth: "none",
  };
}

export type RedirectToSSOParams = {
  redirectUrl: string;
  action?: "login" | "register";
};

export type RedirectToIdPParams = {
  idpId: string;
  redirectUrl: string;
  action?: "login" | "register";
};
