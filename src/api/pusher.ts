// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/pushers`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3pushers
 */
export function getPushers(): Call<GetPushersResponse> {
  return { method: "GET", path: "/_matrix/client/v3/pushers" };
}

/**
 * `POST /_matrix/client/v3/pushers/set`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3pushersset
 */
export function postPusher(params: PostPusherParams): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/pushers/set", body: params.body };
}

export type GetPushersResponse = {
  pushers?: Pusher[];
};

export type Pusher = {
  pushkey: string;
  kind: string;
  app_id: string;
  app_display_name: string;
  device_display_name: string;
  profile_tag?: string;
  lang: string;
  data: GetPushersPusherData;
};

export type GetPushersPusherData = {
  url?: string;
  format?: string;
  [k: string]: unknown;
};

export type PostPusherParams = {
  body: PostPusherRequest;
};

export type PostPusherRequest = {
  pushkey: string;
  kind: string | null;
  app_id: string;
  app_display_name?: string;
  device_display_name?: string;
  profile_tag?: string;
  lang?: string;
  data?: PostPusherPusherData;
  append?: boolean;
};

export type PostPusherPusherData = {
  url?: string;
  format?: "event_id_only";
  [k: string]: unknown;
};
