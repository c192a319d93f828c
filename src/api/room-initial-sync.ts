// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent, Event, PaginationChunk } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/initialSync`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidinitialsync
 */
export function roomInitialSync(params: RoomInitialSyncParams): Call<RoomInitialSyncRoomInfo> {
  return { method: "GET", path: path`/_matrix/client/v3/rooms/${params.roomId}/initialSync` };
}

export type RoomInitialSyncParams = {
  roomId: string;
};

export type RoomInitialSyncRoomInfo = {
  room_id: string;
  membership?: "invite" | "join" | "leave" | "ban";
  messages?: PaginationChunk;
  state?: ClientEvent[];
  visibility?: "private" | "public";
  account_data?: Event[];
};
