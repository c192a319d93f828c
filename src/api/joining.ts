// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ThirdPartySigned } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/join`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidjoin
 */
export function joinRoomById(params: JoinRoomByIdParams): Call<JoinRoomByIdResponse> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/join`, body: params.body ?? {} };
}

/**
 * `POST /_matrix/client/v3/join/{roomIdOrAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3joinroomidoralias
 */
export function joinRoom(params: JoinRoomParams): Call<JoinRoomResponse> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/join/${params.roomIdOrAlias}`,
    query: { via: params.via },
    body: params.body ?? {},
  };
}

export type JoinRoomByIdParams = {
  roomId: string;
  body?: JoinRoomByIdRequest;
};

export type JoinRoomByIdRequest = {
  third_party_signed?: ThirdPartySigned;
  reason?: string;
};

export type JoinRoomByIdResponse = {
  room_id: string;
};

export type JoinRoomParams = {
  roomIdOrAlias: string;
  via?: string[];
  body?: JoinRoomRequest;
};

export type JoinRoomRequest = {
  third_party_signed?: ThirdPartySigned;
  reason?: string;
};

export type JoinRoomResponse = {
  room_id: string;
};
