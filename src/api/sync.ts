// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { EventBatch, StateEventBatch, StrippedStateEvent, TimelineBatch } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/sync`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3sync
 */
export function sync(params: SyncParams = {}): Call<SyncResponse> {
  return {
    method: "GET",
    path: "/_matrix/client/v3/sync",
    query: {
      filter: params.filter,
      since: params.since,
      full_state: params.full_state,
      set_presence: params.set_presence,
      timeout: params.timeout,
      use_state_after: params.use_state_after,
    },
  };
}

export type SyncParams = {
  filter?: string;
  since?: string;
  full_state?: boolean;
  set_presence?: "offline" | "online" | "unavailable";
  timeout?: number;
  use_state_after?: boolean;
};

export type SyncResponse = {
  next_batch: string;
  rooms?: Rooms;
  presence?: EventBatch;
  account_data?: EventBatch;
  to_device?: Record<string, unknown>;
  device_lists?: Record<string, unknown>;
  device_one_time_keys_count?: Record<string, number>;
};

export type Rooms = {
  join?: Record<string, JoinedRoom>;
  invite?: Record<string, InvitedRoom>;
  knock?: Record<string, KnockedRoom>;
  leave?: Record<string, LeftRoom>;
};

export type JoinedRoom = {
  summary?: SyncRoomSummary;
  state?: StateEventBatch;
  state_after?: StateEventBatch;
  timeline?: TimelineBatch;
  ephemeral?: EventBatch;
  account_data?: EventBatch;
  unread_notifications?: UnreadNotificationCounts;
  unread_thread_notifications?: Record<string, ThreadNotificationCounts>;
};

export type SyncRoomSummary = {
  "m.heroes"?: string[];
  "m.joined_member_count"?: number;
  "m.invited_member_count"?: number;
};

export type UnreadNotificationCounts = {
  highlight_count?: number;
  notification_count?: number;
};

export type ThreadNotificationCounts = {
  highlight_count?: number;
  notification_count?: number;
};

export type InvitedRoom = {
  invite_state?: InviteState;
};

export type InviteState = {
  events?: StrippedStateEvent[];
};

export type KnockedRoom = {
  knock_state?: KnockState;
};

export type KnockState = {
  events?: StrippedStateEvent[];
};

export type LeftRoom = {
  state?: StateEventBatch;
  state_after?: StateEventBatch;
  timeline?: TimelineBatch;
  account_data?: EventBatch;
};
