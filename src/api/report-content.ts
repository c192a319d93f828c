// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/report`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidreport
 */
export function reportRoom(params: ReportRoomParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/report`, body: params.body };
}

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/report/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidreporteventid
 */
export function reportEvent(params: ReportEventParams): Call<Record<string, unknown>> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/report/${params.eventId}`,
    body: params.body ?? {},
  };
}

/**
 * `POST /_matrix/client/v3/users/{userId}/report`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3usersuseridreport
 */
export function reportUser(params: ReportUserParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/users/${params.userId}/report`, body: params.body };
}

export type ReportRoomParams = {
  roomId: string;
  body: ReportRoomRequest;
};

export type ReportRoomRequest = {
  reason: string;
};

export type ReportEventParams = {
  roomId: string;
  eventId: string;
  body?: ReportEventRequest;
};

export type ReportEventRequest = {
  reason?: string;
};

export type ReportUserParams = {
  userId: string;
  body: ReportUserRequest;
};

export type ReportUserRequest = {
  reason: string;
};
