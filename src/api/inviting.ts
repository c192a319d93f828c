// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/invite`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidinvite
 */
export function inviteUser(params: InviteUserParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/invite`, body: params.body };
}

export type InviteUserParams = {
  roomId: string;
  body: InviteUserRequest;
};

export type InviteUserRequest = {
  user_id: string;
  reason?: string;
};
