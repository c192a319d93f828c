// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { AuthenticationData } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/account/deactivate`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3accountdeactivate
 */
export function deactivateAccount(params: DeactivateAccountParams = {}): Call<DeactivateAccountResponse> {
  return { method: "POST", path: "/_matrix/client/v3/account/deactivate", body: params.body ?? {}, auth: "optional" };
}

export type DeactivateAccountParams = {
  body?: DeactivateAccountRequest;
};

export type DeactivateAccountRequest = {
  auth?: AuthenticationData;
  id_server?: string;
  erase?: boolean;
};

export type DeactivateAccountResponse = {
  id_server_unbind_result: "success" | "no-support";
};
