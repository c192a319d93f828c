// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent, Event, PaginationChunk } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/events`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3events
 * @deprecated
 */
export function getEvents(params: GetEventsParams = {}): Call<GetEventsResponse> {
  return { method: "GET", path: "/_matrix/client/v3/events", query: { from: params.from, timeout: params.timeout } };
}

/**
 * `GET /_matrix/client/v3/initialSync`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3initialsync
 * @deprecated
 */
export function initialSync(params: InitialSyncParams = {}): Call<InitialSyncResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/initialSync",
    query: { limit: params.limit, archived: params.archived },
  };
}

/**
 * `GET /_matrix/client/v3/events/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3eventseventid
 * @deprecated
 */
export function getOneEvent(params: GetOneEventParams): Call<ClientEvent> {
  return { method: "GET", path: path`/_matrix/client/v3/events/${params.eventId}` };
}

export type GetEventsParams = {
  from?: string;
  timeout?: number;
};

export type GetEventsResponse = {
  start?: string;
  end?: string;
  chunk?: ClientEvent[];
};

export type InitialSyncParams = {
  limit?: number;
  archived?: boolean;
};

export type InitialSyncResponse = {
  end: string;
  presence: Event[];
  rooms: InitialSyncRoomInfo[];
  account_data?: Event[];
};

export type InitialSyncRoomInfo = {
  room_id: string;
  membership: "invite" | "join" | "leave" | "ban";
  invite?: ClientEvent;
  messages?: PaginationChunk;
  state?: ClientEvent[];
  visibility?: "private" | "public";
  account_data?: Event[];
};

export type GetOneEventParams = {
  eventId: string;
};
