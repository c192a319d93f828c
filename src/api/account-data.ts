// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/user/{userId}/account_data/{type}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3useruseridaccount_datatype
 */
export function setAccountData(params: SetAccountDataParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/user/${params.userId}/account_data/${params.type}`,
    body: params.body ?? {},
  };
}

/**
 * `GET /_matrix/client/v3/user/{userId}/account_data/{type}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3useruseridaccount_datatype
 */
export function getAccountData(params: GetAccountDataParams): Call<Record<string, unknown>> {
  return { method: "GET", path: path`/_matrix/client/v3/user/${params.userId}/account_data/${params.type}` };
}

/**
 * `PUT /_matrix/client/v3/user/{userId}/rooms/{roomId}/account_data/{type}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3useruseridroomsroomidaccount_datatype
 */
export function setAccountDataPerRoom(params: SetAccountDataPerRoomParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/user/${params.userId}/rooms/${params.roomId}/account_data/${params.type}`,
    body: params.body ?? {},
  };
}

/**
 * `GET /_matrix/client/v3/user/{userId}/rooms/{roomId}/account_data/{type}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3useruseridroomsroomidaccount_datatype
 */
export function getAccountDataPerRoom(params: GetAccountDataPerRoomParams): Call<Record<string, unknown>> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/user/${params.userId}/rooms/${params.roomId}/account_data/${params.type}`,
  };
}

export type SetAccountDataParams = {
  userId: string;
  type: string;
  body?: Record<string, unknown>;
};

export type GetAccountDataParams = {
  userId: string;
  type: string;
};

export type SetAccountDataPerRoomParams = {
  userId: string;
  roomId: string;
  type: string;
  body?: Record<string, unknown>;
};

export type GetAccountDataPerRoomParams = {
  userId: string;
  roomId: string;
  type: string;
};
