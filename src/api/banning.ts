// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/ban`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidban
 */
export function ban(params: BanParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/ban`, body: params.body };
}

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/unban`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidunban
 */
export function unban(params: UnbanParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/unban`, body: params.body };
}

export type BanParams = {
  roomId: string;
  body: BanRequest;
};

export type BanRequest = {
  user_id: string;
  reason?: string;
};

export type UnbanParams = {
  roomId: string;
  body: UnbanRequest;
};

export type UnbanRequest = {
  user_id: string;
  reason?: string;
};
