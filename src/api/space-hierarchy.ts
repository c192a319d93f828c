// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/rooms/{roomId}/hierarchy`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1roomsroomidhierarchy
 */
export function getSpaceHierarchy(params: GetSpaceHierarchyParams): Call<GetSpaceHierarchyResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/rooms/${params.roomId}/hierarchy`,
    query: {
      suggested_only: params.suggested_only,
      limit: params.limit,
      max_depth: params.max_depth,
      from: params.from,
    },
  };
}

export type GetSpaceHierarchyParams = {
  roomId: string;
  suggested_only?: boolean;
  limit?: number;
  max_depth?: number;
  from?: string;
};

export type GetSpaceHierarchyResponse = {
  rooms: SpaceHierarchyRoomsChunk[];
  next_batch?: string;
};

export type SpaceHierarchyRoomsChunk = {
  canonical_alias?: string;
  name?: string;
  num_joined_members: number;
  room_id: string;
  topic?: string;
  world_readable: boolean;
  guest_can_join: boolean;
  avatar_url?: string;
  join_rule?: string;
  room_type?: string;
  allowed_room_ids?: string[];
  encryption?: "m.megolm.v1.aes-sha2";
  room_version?: string;
  children_state: StrippedChildStateEvent[];
};

export type StrippedChildStateEvent = {
  content: Record<string, unknown>;
  state_key: string;
  type: string;
  sender: string;
  origin_server_ts: number;
  [k: string]: unknown;
};
