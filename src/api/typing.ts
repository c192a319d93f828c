// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/rooms/{roomId}/typing/{userId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3roomsroomidtypinguserid
 */
export function setTyping(params: SetTypingParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/typing/${params.userId}`,
    body: params.body,
  };
}

export type SetTypingParams = {
  userId: string;
  roomId: string;
  body: SetTypingRequest;
};

export type SetTypingRequest = {
  typing: boolean;
  timeout?: number;
};
