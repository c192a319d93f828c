// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/presence/{userId}/status`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3presenceuseridstatus
 */
export function setPresence(params: SetPresenceParams): Call<Record<string, unknown>> {
  return { method: "PUT", path: path`/_matrix/client/v3/presence/${params.userId}/status`, body: params.body };
}

/**
 * `GET /_matrix/client/v3/presence/{userId}/status`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3presenceuseridstatus
 */
export function getPresence(params: GetPresenceParams): Call<GetPresenceResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/presence/${params.userId}/status` };
}

export type SetPresenceParams = {
  userId: string;
  body: SetPresenceRequest;
};

export type SetPresenceRequest = {
  presence: "online" | "offline" | "unavailable";
  status_msg?: string;
};

export type GetPresenceParams = {
  userId: string;
};

export type GetPresenceResponse = {
  presence: "online" | "offline" | "unavailable";
  last_active_ago?: number;
  status_msg?: string | null;
  currently_active?: boolean;
};
