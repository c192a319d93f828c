// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/joined_rooms`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3joined_rooms
 */
export function getJoinedRooms(): Call<GetJoinedRoomsResponse> {
  return { method: "GET", path: "/_matrix/client/v3/joined_rooms" };
}

export type GetJoinedRoomsResponse = {
  joined_rooms: string[];
};
