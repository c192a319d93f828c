// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/mutual_rooms`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mutual_rooms
 */
export function getMutualRooms(params: GetMutualRoomsParams): Call<GetMutualRoomsResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v1/mutual_rooms",
    query: { user_id: params.user_id, from: params.from },
  };
}

export type GetMutualRoomsParams = {
  user_id: string;
  from?: string;
};

export type GetMutualRoomsResponse = {
  joined: string[];
  count: number;
  next_batch?: string;
};
