// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/threads`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidthreads
 */
export function getThreadRoots(params: GetThreadRootsParams): Call<GetThreadRootsResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/threads`,
    query: { include: params.include, limit: params.limit, from: params.from },
  };
}

export type GetThreadRootsParams = {
  roomId: string;
  include?: "all" | "participated";
  limit?: number;
  from?: string;
};

export type GetThreadRootsResponse = {
  chunk: ClientEvent[];
  next_batch?: string;
};
