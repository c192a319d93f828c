// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/directory/room/{roomAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3directoryroomroomalias
 */
export function setRoomAlias(params: SetRoomAliasParams): Call<Record<string, unknown>> {
  return { method: "PUT", path: path`/_matrix/client/v3/directory/room/${params.roomAlias}`, body: params.body };
}

/**
 * `GET /_matrix/client/v3/directory/room/{roomAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3directoryroomroomalias
 */
export function getRoomIdByAlias(params: GetRoomIdByAliasParams): Call<GetRoomIdByAliasResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/directory/room/${params.roomAlias}`, auth: "none" };
}

/**
 * `DELETE /_matrix/client/v3/directory/room/{roomAlias}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3directoryroomroomalias
 */
export function deleteRoomAlias(params: DeleteRoomAliasParams): Call<Record<string, unknown>> {
  return { method: "DELETE", path: path`/_matrix/client/v3/directory/room/${params.roomAlias}` };
}

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/aliases`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidaliases
 */
export function getLocalAliases(params: GetLocalAliasesParams): Call<GetLocalAliasesResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/rooms/${params.roomId}/aliases` };
}

export type SetRoomAliasParams = {
  roomAlias: string;
  body: SetRoomAliasRequest;
};

export type SetRoomAliasRequest = {
  room_id: string;
};

export type GetRoomIdByAliasParams = {
  roomAlias: string;
};

export type GetRoomIdByAliasResponse = {
  room_id?: string;
  servers?: string[];
};

export type DeleteRoomAliasParams = {
  roomAlias: string;
};

export type GetLocalAliasesParams = {
  roomId: string;
};

export type GetLocalAliasesResponse = {
  aliases: string[];
};
