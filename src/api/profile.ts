// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/profile/{userId}/{keyName}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3profileuseridkeyname
 */
export function setProfileField(params: SetProfileFieldParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/profile/${params.userId}/${params.keyName}`,
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/profile/{userId}/{keyName}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3profileuseridkeyname
 */
export function getProfileField(params: GetProfileFieldParams): Call<Record<string, unknown>> {
  return { method: "GET", path: path`/_matrix/client/v3/profile/${params.userId}/${params.keyName}`, auth: "none" };
}

/**
 * `DELETE /_matrix/client/v3/profile/{userId}/{keyName}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3profileuseridkeyname
 */
export function deleteProfileField(params: DeleteProfileFieldParams): Call<Record<string, unknown>> {
  return { method: "DELETE", path: path`/_matrix/client/v3/profile/${params.userId}/${params.keyName}` };
}

/**
 * `GET /_matrix/client/v3/profile/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3profileuserid
 */
export function getUserProfile(params: GetUserProfileParams): Call<GetUserProfileResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/profile/${params.userId}`, auth: "none" };
}

export type SetProfileFieldParams = {
  userId: string;
  keyName: string;
  body: Record<string, unknown>;
};

export type GetProfileFieldParams = {
  userId: string;
  keyName: string;
};

export type DeleteProfileFieldParams = {
  userId: string;
  keyName: string;
};

export type GetUserProfileParams = {
  userId: string;
};

export type GetUserProfileResponse = {
  avatar_url?: string;
  displayname?: string;
  "m.tz"?: string;
  [k: string]: unknown;
};
