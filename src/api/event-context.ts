// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/context/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidcontexteventid
 */
export function getEventContext(params: GetEventContextParams): Call<GetEventContextResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/context/${params.eventId}`,
    query: { limit: params.limit, filter: params.filter },
  };
}

export type GetEventContextParams = {
  roomId: string;
  eventId: string;
  limit?: number;
  filter?: string;
};

export type GetEventContextResponse = {
  start?: string;
  end?: string;
  events_before?: ClientEvent[];
  event?: ClientEvent;
  events_after?: ClientEvent[];
  state?: ClientEvent[];
};
