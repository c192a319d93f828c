// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { Tag } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/user/{userId}/rooms/{roomId}/tags`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3useruseridroomsroomidtags
 */
export function getRoomTags(params: GetRoomTagsParams): Call<GetRoomTagsResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/user/${params.userId}/rooms/${params.roomId}/tags` };
}

/**
 * `PUT /_matrix/client/v3/user/{userId}/rooms/{roomId}/tags/{tag}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3useruseridroomsroomidtagstag
 */
export function setRoomTag(params: SetRoomTagParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/user/${params.userId}/rooms/${params.roomId}/tags/${params.tag}`,
    body: params.body ?? {},
  };
}

/**
 * `DELETE /_matrix/client/v3/user/{userId}/rooms/{roomId}/tags/{tag}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3useruseridroomsroomidtagstag
 */
export function deleteRoomTag(params: DeleteRoomTagParams): Call<Record<string, unknown>> {
  return {
    method: "DELETE",
    path: path`/_matrix/client/v3/user/${params.userId}/rooms/${params.roomId}/tags/${params.tag}`,
  };
}

export type GetRoomTagsParams = {
  userId: string;
  roomId: string;
};

export type GetRoomTagsResponse = {
  tags?: Record<string, Tag>;
};

export type SetRoomTagParams = {
  userId: string;
  roomId: string;
  tag: string;
  body?: Tag;
};

export type DeleteRoomTagParams = {
  userId: string;
  roomId: string;
  tag: string;
};
