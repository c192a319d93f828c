// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/relations/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidrelationseventid
 */
export function getRelatingEvents(params: GetRelatingEventsParams): Call<GetRelatingEventsResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/relations/${params.eventId}`,
    query: { from: params.from, to: params.to, limit: params.limit, dir: params.dir, recurse: params.recurse },
  };
}

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/relations/{eventId}/{relType}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidrelationseventidreltype
 */
export function getRelatingEventsWithRelType(
  params: GetRelatingEventsWithRelTypeParams,
): Call<GetRelatingEventsWithRelTypeResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/relations/${params.eventId}/${params.relType}`,
    query: { from: params.from, to: params.to, limit: params.limit, dir: params.dir, recurse: params.recurse },
  };
}

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/relations/{eventId}/{relType}/{eventType}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidrelationseventidreltypeeventtype
 */
export function getRelatingEventsWithRelTypeAndEventType(
  params: GetRelatingEventsWithRelTypeAndEventTypeParams,
): Call<GetRelatingEventsWithRelTypeAndEventTypeResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/relations/${params.eventId}/${params.relType}/${params.eventType}`,
    query: { from: params.from, to: params.to, limit: params.limit, dir: params.dir, recurse: params.recurse },
  };
}

export type GetRelatingEventsParams = {
  roomId: string;
  eventId: string;
  from?: string;
  to?: string;
  limit?: number;
  dir?: "b" | "f";
  recurse?: boolean;
};

export type GetRelatingEventsResponse = {
  next_batch?: string;
  prev_batch?: string;
  recursion_depth?: number;
  chunk: ClientEvent[];
};

export type GetRelatingEventsWithRelTypeParams = {
  roomId: string;
  eventId: string;
  relType: string;
  from?: string;
  to?: string;
  limit?: number;
  dir?: "b" | "f";
  recurse?: boolean;
};

export type GetRelatingEventsWithRelTypeResponse = {
  next_batch?: string;
  prev_batch?: string;
  recursion_depth?: number;
  chunk: ClientEvent[];
};

export type GetRelatingEventsWithRelTypeAndEventTypeParams = {
  roomId: string;
  eventId: string;
  relType: string;
  eventType: string;
  from?: string;
  to?: string;
  limit?: number;
  dir?: "b" | "f";
  recurse?: boolean;
};

export type GetRelatingEventsWithRelTypeAndEventTypeResponse = {
  next_batch?: string;
  prev_batch?: string;
  recursion_depth?: number;
  chunk: ClientEvent[];
};
