// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/rooms/{roomId}/state/{eventType}/{stateKey}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3roomsroomidstateeventtypestatekey
 */
export function setRoomStateWithKey(params: SetRoomStateWithKeyParams): Call<SetRoomStateWithKeyResponse> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/state/${params.eventType}/${params.stateKey}`,
    body: params.body ?? {},
  };
}

export type SetRoomStateWithKeyParams = {
  roomId: string;
  eventType: string;
  stateKey: string;
  body?: Record<string, unknown>;
};

export type SetRoomStateWithKeyResponse = {
  event_id: string;
};
