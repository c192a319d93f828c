// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { AuthenticationData, CrossSigningKey } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/keys/device_signing/upload`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3keysdevice_signingupload
 */
export function uploadCrossSigningKeys(params: UploadCrossSigningKeysParams = {}): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/keys/device_signing/upload", body: params.body ?? {} };
}

/**
 * `POST /_matrix/client/v3/keys/signatures/upload`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3keyssignaturesupload
 */
export function uploadCrossSigningSignatures(
  params: UploadCrossSigningSignaturesParams = {},
): Call<UploadCrossSigningSignaturesResponse> {
  return { method: "POST", path: "/_matrix/client/v3/keys/signatures/upload", body: params.body ?? {} };
}

export type UploadCrossSigningKeysParams = {
  body?: UploadCrossSigningKeysRequest;
};

export type UploadCrossSigningKeysRequest = {
  master_key?: CrossSigningKey;
  self_signing_key?: CrossSigningKey;
  user_signing_key?: CrossSigningKey;
  auth?: AuthenticationData;
};

export type UploadCrossSigningSignaturesParams = {
  body?: UploadCrossSigningSignaturesRequest;
};

export type UploadCrossSigningSignaturesRequest = Record<string, Record<string, Record<string, unknown>>>;

export type UploadCrossSigningSignaturesResponse = {
  failures?: Record<string, Record<string, Record<string, unknown>>>;
};
