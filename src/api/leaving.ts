// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/leave`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidleave
 */
export function leaveRoom(params: LeaveRoomParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/leave`, body: params.body ?? {} };
}

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/forget`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidforget
 */
export function forgetRoom(params: ForgetRoomParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/forget`, body: {} };
}

export type LeaveRoomParams = {
  roomId: string;
  body?: LeaveRoomRequest;
};

export type LeaveRoomRequest = {
  reason?: string;
};

export type ForgetRoomParams = {
  roomId: string;
};
