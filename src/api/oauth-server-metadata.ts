// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/auth_metadata`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1auth_metadata
 */
export function getAuthMetadata(): Call<GetAuthMetadataResponse> {
  return { method: "GET", path: "/_matrix/client/v1/auth_metadata", auth: "none" };
}

export type GetAuthMetadataResponse = {
  issuer: string;
  authorization_endpoint: string;
  token_endpoint: string;
  revocation_endpoint: string;
  registration_endpoint: string;
  response_types_supported: string[];
  grant_types_supported: string[];
  response_modes_supported: string[];
  code_challenge_methods_supported: string[];
  prompt_values_supported?: string[];
  account_management_uri?: string;
  account_management_actions_supported?: (
    | "org.matrix.profile"
    | "org.matrix.devices_list"
    | "org.matrix.device_view"
    | "org.matrix.device_delete"
    | "org.matrix.account_deactivate"
    | "org.matrix.cross_signing_reset"
  )[];
  device_authorization_endpoint?: string;
  [k: string]: unknown;
};
