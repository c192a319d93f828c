// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/messages`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidmessages
 */
export function getRoomEvents(params: GetRoomEventsParams): Call<GetRoomEventsResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/messages`,
    query: { from: params.from, to: params.to, dir: params.dir, limit: params.limit, filter: params.filter },
  };
}

export type GetRoomEventsParams = {
  roomId: string;
  from?: string;
  to?: string;
  dir: "b" | "f";
  limit?: number;
  filter?: string;
};

export type GetRoomEventsResponse = {
  start: string;
  end?: string;
  chunk: ClientEvent[];
  state?: ClientEvent[];
};
