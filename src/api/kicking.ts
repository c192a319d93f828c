// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/kick`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidkick
 */
export function kick(params: KickParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/kick`, body: params.body };
}

export type KickParams = {
  roomId: string;
  body: KickRequest;
};

export type KickRequest = {
  user_id: string;
  reason?: string;
};
