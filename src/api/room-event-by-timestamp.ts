// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/timestamp_to_event`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidtimestamp_to_event
 */
export function getEventByTimestamp(params: GetEventByTimestampParams): Call<GetEventByTimestampResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/timestamp_to_event`,
    query: { ts: params.ts, dir: params.dir },
  };
}

export type GetEventByTimestampParams = {
  roomId: string;
  ts: number;
  dir: "f" | "b";
};

export type GetEventByTimestampResponse = {
  event_id: string;
  origin_server_ts: number;
};
