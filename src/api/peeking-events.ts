// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { ClientEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/events`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#peeking_get_matrixclientv3events
 */
export function peekEvents(params: PeekEventsParams): Call<PeekEventsResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/events",
    query: { from: params.from, timeout: params.timeout, room_id: params.room_id },
  };
}

export type PeekEventsParams = {
  from?: string;
  timeout?: number;
  room_id: string;
};

export type PeekEventsResponse = {
  start?: string;
  end?: string;
  chunk?: ClientEvent[];
};
