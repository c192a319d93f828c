// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/upgrade`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidupgrade
 */
export function upgradeRoom(params: UpgradeRoomParams): Call<UpgradeRoomResponse> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/upgrade`, body: params.body };
}

export type UpgradeRoomParams = {
  roomId: string;
  body: UpgradeRoomRequest;
};

export type UpgradeRoomRequest = {
  new_version: string;
  additional_creators?: string[];
};

export type UpgradeRoomResponse = {
  replacement_room: string;
};
