// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/read_markers`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidread_markers
 */
export function setReadMarker(params: SetReadMarkerParams): Call<Record<string, unknown>> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/read_markers`,
    body: params.body ?? {},
  };
}

export type SetReadMarkerParams = {
  roomId: string;
  body?: SetReadMarkerRequest;
};

export type SetReadMarkerRequest = {
  "m.fully_read"?: string;
  "m.read"?: string;
  "m.read.private"?: string;
};
