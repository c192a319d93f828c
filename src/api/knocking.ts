// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/knock/{roomIdOrAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3knockroomidoralias
 */
export function knockRoom(params: KnockRoomParams): Call<KnockRoomResponse> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/knock/${params.roomIdOrAlias}`,
    query: { via: params.via },
    body: params.body ?? {},
  };
}

export type KnockRoomParams = {
  roomIdOrAlias: string;
  via?: string[];
  body?: KnockRoomRequest;
};

export type KnockRoomRequest = {
  reason?: string;
};

export type KnockRoomResponse = {
  room_id: string;
};
