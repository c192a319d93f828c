// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /.well-known/matrix/policy_server`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#getwell-knownmatrixpolicy_server
 */
export function getWellknownPolicy(): Call<GetWellknownPolicyResponse> {
  return { method: "GET", path: "/.well-known/matrix/policy_server", auth: "none" };
}

export type GetWellknownPolicyResponse = {
  public_keys: {
    ed25519: string;
    [k: string]: string;
  };
};
