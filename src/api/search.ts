// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { ClientEvent, RoomEventFilter } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/search`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3search
 */
export function search(params: SearchParams): Call<Results> {
  return {
    method: "POST",
    path: "/_matrix/client/v3/search",
    query: { next_batch: params.next_batch },
    body: params.body,
  };
}

export type SearchParams = {
  next_batch?: string;
  body: SearchRequest;
};

export type SearchRequest = {
  search_categories: Categories;
};

export type Categories = {
  room_events?: RoomEventsCriteria;
};

export type RoomEventsCriteria = {
  search_term: string;
  keys?: ("content.body" | "content.name" | "content.topic")[];
  filter?: RoomEventFilter;
  order_by?: "recent" | "rank";
  event_context?: IncludeEventContext;
  include_state?: boolean;
  groupings?: Groupings;
};

export type IncludeEventContext = {
  before_limit?: number;
  after_limit?: number;
  include_profile?: boolean;
};

export type Groupings = {
  group_by?: Group[];
};

export type Group = {
  key?: "room_id" | "sender";
};

export type Results = {
  search_categories: ResultCategories;
};

export type ResultCategories = {
  room_events?: ResultRoomEvents;
};

export type ResultRoomEvents = {
  count?: number;
  highlights?: string[];
  results?: Result[];
  state?: {
    [k: string]: ClientEvent[];
  };
  groups?: Record<string, Record<string, GroupValue>>;
  next_batch?: string;
};

export type Result = {
  rank?: number;
  result?: ClientEvent;
  context?: EventContext;
};

export type EventContext = {
  start?: string;
  end?: string;
  profile_info?: Record<string, UserProfile>;
  events_before?: ClientEvent[];
  events_after?: ClientEvent[];
};

export type UserProfile = {
  displayname?: string;
  avatar_url?: string;
};

export type GroupValue = {
  next_batch?: string;
  order?: number;
  results?: string[];
};
