// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/admin/whois/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3adminwhoisuserid
 */
export function getWhoIs(params: GetWhoIsParams): Call<GetWhoIsResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/admin/whois/${params.userId}` };
}

/**
 * `GET /_matrix/client/v1/admin/suspend/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1adminsuspenduserid
 */
export function getAdminSuspendUser(params: GetAdminSuspendUserParams): Call<GetAdminSuspendUserResponse> {
  return { method: "GET", path: path`/_matrix/client/v1/admin/suspend/${params.userId}` };
}

/**
 * `PUT /_matrix/client/v1/admin/suspend/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv1adminsuspenduserid
 */
export function setAdminSuspendUser(params: SetAdminSuspendUserParams): Call<SetAdminSuspendUserResponse> {
  return { method: "PUT", path: path`/_matrix/client/v1/admin/suspend/${params.userId}`, body: params.body };
}

/**
 * `GET /_matrix/client/v1/admin/lock/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1adminlockuserid
 */
export function getAdminLockUser(params: GetAdminLockUserParams): Call<GetAdminLockUserResponse> {
  return { method: "GET", path: path`/_matrix/client/v1/admin/lock/${params.userId}` };
}

/**
 * `PUT /_matrix/client/v1/admin/lock/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv1adminlockuserid
 */
export function setAdminLockUser(params: SetAdminLockUserParams): Call<SetAdminLockUserResponse> {
  return { method: "PUT", path: path`/_matrix/client/v1/admin/lock/${params.userId}`, body: params.body };
}

export type GetWhoIsParams = {
  userId: string;
};

export type GetWhoIsResponse = {
  user_id?: string;
  devices?: Record<string, DeviceInfo>;
};

export type DeviceInfo = {
  sessions?: SessionInfo[];
};

export type SessionInfo = {
  connections?: ConnectionInfo[];
};

export type ConnectionInfo = {
  ip?: string;
  last_seen?: number;
  user_agent?: string;
};

export type GetAdminSuspendUserParams = {
  userId: string;
};

export type GetAdminSuspendUserResponse = {
  suspended: boolean;
};

export type SetAdminSuspendUserParams = {
  userId: string;
  body: SetAdminSuspendUserRequest;
};

export type SetAdminSuspendUserRequest = {
  suspended: boolean;
};

export type SetAdminSuspendUserResponse = {
  suspended: boolean;
};

export type GetAdminLockUserParams = {
  userId: string;
};

export type GetAdminLockUserResponse = {
  locked: boolean;
};

export type SetAdminLockUserParams = {
  userId: string;
  body: SetAdminLockUserRequest;
};

export type SetAdminLockUserRequest = {
  locked: boolean;
};

export type SetAdminLockUserResponse = {
  locked: boolean;
};
