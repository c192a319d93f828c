// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/room_summary/{roomIdOrAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1room_summaryroomidoralias
 */
export function getRoomSummary(params: GetRoomSummaryParams): Call<GetRoomSummaryResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/room_summary/${params.roomIdOrAlias}`,
    query: { via: params.via },
    auth: "optional",
  };
}

export type GetRoomSummaryParams = {
  roomIdOrAlias: string;
  via?: string[];
};

export type GetRoomSummaryResponse = {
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
  membership?: "invite" | "join" | "knock" | "leave" | "ban";
};
