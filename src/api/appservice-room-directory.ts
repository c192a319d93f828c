// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/directory/list/appservice/{networkId}/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3directorylistappservicenetworkidroomid
 */
export function updateAppserviceRoomDirectoryVisibility(
  params: UpdateAppserviceRoomDirectoryVisibilityParams,
): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/directory/list/appservice/${params.networkId}/${params.roomId}`,
    body: params.body,
  };
}

export type UpdateAppserviceRoomDirectoryVisibilityParams = {
  networkId: string;
  roomId: string;
  body: UpdateAppserviceRoomDirectoryVisibilityRequest;
};

export type UpdateAppserviceRoomDirectoryVisibilityRequest = {
  visibility: "public" | "private";
};
