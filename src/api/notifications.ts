// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { ClientEventWithoutRoomID } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/notifications`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3notifications
 */
export function getNotifications(params: GetNotificationsParams = {}): Call<GetNotificationsResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/notifications",
    query: { from: params.from, limit: params.limit, only: params.only },
  };
}

export type GetNotificationsParams = {
  from?: string;
  limit?: number;
  only?: string;
};

export type GetNotificationsResponse = {
  next_token?: string;
  notifications: Notification[];
};

export type Notification = {
  actions: (Record<string, unknown> | string)[];
  event: ClientEventWithoutRoomID;
  profile_tag?: string;
  read: boolean;
  room_id: string;
  ts: number;
};
