// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { PublicRoomsResponse } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/directory/list/room/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3directorylistroomroomid
 */
export function getRoomVisibilityOnDirectory(
  params: GetRoomVisibilityOnDirectoryParams,
): Call<GetRoomVisibilityOnDirectoryResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/directory/list/room/${params.roomId}`, auth: "none" };
}

/**
 * `PUT /_matrix/client/v3/directory/list/room/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3directorylistroomroomid
 */
export function setRoomVisibilityOnDirectory(
  params: SetRoomVisibilityOnDirectoryParams,
): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/directory/list/room/${params.roomId}`,
    body: params.body ?? {},
  };
}

/**
 * `GET /_matrix/client/v3/publicRooms`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3publicrooms
 */
export function getPublicRooms(params: GetPublicRoomsParams = {}): Call<PublicRoomsResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/publicRooms",
    query: { limit: params.limit, since: params.since, server: params.server },
    auth: "none",
  };
}

/**
 * `POST /_matrix/client/v3/publicRooms`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3publicrooms
 */
export function queryPublicRooms(params: QueryPublicRoomsParams = {}): Call<PublicRoomsResponse> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/publicRooms",
    query: { server: params.server },
    body: params.body ?? {},
  };
}

export type GetRoomVisibilityOnDirectoryParams = {
  roomId: string;
};

export type GetRoomVisibilityOnDirectoryResponse = {
  visibility?: "private" | "public";
};

export type SetRoomVisibilityOnDirectoryParams = {
  roomId: string;
  body?: SetRoomVisibilityOnDirectoryRequest;
};

export type SetRoomVisibilityOnDirectoryRequest = {
  visibility?: "private" | "public";
};

export type GetPublicRoomsParams = {
  limit?: number;
  since?: string;
  server?: string;
};

export type QueryPublicRoomsParams = {
  server?: string;
  body?: QueryPublicRoomsRequest;
};

export type QueryPublicRoomsRequest = {
  limit?: number;
  since?: string;
  filter?: QueryPublicRoomsFilter;
  include_all_networks?: boolean;
  third_party_instance_id?: string;
};

export type QueryPublicRoomsFilter = {
  generic_search_term?: string;
  room_types?: (string | null)[];
};
