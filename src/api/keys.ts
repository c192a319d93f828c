// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { CrossSigningKey, DeviceKeys, OneTimeKeys } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/keys/upload`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3keysupload
 */
export function uploadKeys(params: UploadKeysParams = {}): Call<UploadKeysResponse> {
  return { method: "POST", path: "/_matrix/client/v3/keys/upload", body: params.body ?? {} };
}

/**
 * `POST /_matrix/client/v3/keys/query`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3keysquery
 */
export function queryKeys(params: QueryKeysParams): Call<QueryKeysResponse> {
  return { method: "POST", path: "/_matrix/client/v3/keys/query", body: params.body };
}

/**
 * `POST /_matrix/client/v3/keys/claim`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3keysclaim
 */
export function claimKeys(params: ClaimKeysParams): Call<ClaimKeysResponse> {
  return { method: "POST", path: "/_matrix/client/v3/keys/claim", body: params.body };
}

/**
 * `GET /_matrix/client/v3/keys/changes`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3keyschanges
 */
export function getKeysChanges(params: GetKeysChangesParams): Call<GetKeysChangesResponse> {
  return { method: "GET", path: "/_matrix/client/v3/keys/changes", query: { from: params.from, to: params.to } };
}

export type UploadKeysParams = {
  body?: UploadKeysRequest;
};

export type UploadKeysRequest = {
  device_keys?: DeviceKeys;
  one_time_keys?: OneTimeKeys;
  fallback_keys?: OneTimeKeys;
};

export type UploadKeysResponse = {
  one_time_key_counts: Record<string, number>;
};

export type QueryKeysParams = {
  body: QueryKeysRequest;
};

export type QueryKeysRequest = {
  timeout?: number;
  device_keys: {
    [k: string]: string[];
  };
};

export type QueryKeysResponse = {
  failures?: Record<string, Record<string, unknown>>;
  device_keys?: Record<string, Record<string, DeviceInformation>>;
  master_keys?: Record<string, CrossSigningKey>;
  self_signing_keys?: Record<string, CrossSigningKey>;
  user_signing_keys?: Record<string, CrossSigningKey>;
};

export type DeviceInformation = {
  user_id: string;
  device_id: string;
  algorithms: string[];
  keys: Record<string, string>;
  signatures: Record<string, Record<string, string>>;
  unsigned?: UnsignedDeviceInfo;
};

export type UnsignedDeviceInfo = {
  device_display_name?: string;
};

export type ClaimKeysParams = {
  body: ClaimKeysRequest;
};

export type ClaimKeysRequest = {
  timeout?: number;
  one_time_keys: Record<string, Record<string, string>>;
};

export type ClaimKeysResponse = {
  failures?: Record<string, Record<string, unknown>>;
  one_time_keys: Record<string, Record<string, OneTimeKeys>>;
};

export type GetKeysChangesParams = {
  from: string;
  to: string;
};

export type GetKeysChangesResponse = {
  changed?: string[];
  left?: string[];
};
