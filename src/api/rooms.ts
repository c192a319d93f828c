// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { ClientEvent, StateEvent } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/event/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomideventeventid
 */
export function getOneRoomEvent(params: GetOneRoomEventParams): Call<ClientEvent> {
  return { method: "GET", path: path`/_matrix/client/v3/rooms/${params.roomId}/event/${params.eventId}` };
}

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/state/{eventType}/{stateKey}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidstateeventtypestatekey
 */
export function getRoomStateWithKey(params: GetRoomStateWithKeyParams): Call<GetRoomStateWithKeyResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/state/${params.eventType}/${params.stateKey}`,
    query: { format: params.format },
  };
}

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/state`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidstate
 */
export function getRoomState(params: GetRoomStateParams): Call<GetRoomStateResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/rooms/${params.roomId}/state` };
}

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/members`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidmembers
 */
export function getMembersByRoom(params: GetMembersByRoomParams): Call<GetMembersByRoomResponse> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/members`,
    query: { at: params.at, membership: params.membership, not_membership: params.not_membership },
  };
}

/**
 * `GET /_matrix/client/v3/rooms/{roomId}/joined_members`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3roomsroomidjoined_members
 */
export function getJoinedMembersByRoom(params: GetJoinedMembersByRoomParams): Call<GetJoinedMembersByRoomResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/rooms/${params.roomId}/joined_members` };
}

export type GetOneRoomEventParams = {
  roomId: string;
  eventId: string;
};

export type GetRoomStateWithKeyParams = {
  roomId: string;
  eventType: string;
  stateKey: string;
  format?: "content" | "event";
};

export type GetRoomStateWithKeyResponse = Record<string, unknown> | StateEvent;

export type GetRoomStateParams = {
  roomId: string;
};

export type GetRoomStateResponse = ClientEvent[];

export type GetMembersByRoomParams = {
  roomId: string;
  at?: string;
  membership?: "join" | "invite" | "knock" | "leave" | "ban";
  not_membership?: "join" | "invite" | "knock" | "leave" | "ban";
};

export type GetMembersByRoomResponse = {
  chunk?: ClientEvent[];
};

export type GetJoinedMembersByRoomParams = {
  roomId: string;
};

export type GetJoinedMembersByRoomResponse = {
  joined?: Record<string, RoomMember>;
};

export type RoomMember = {
  display_name?: string;
  avatar_url?: string;
};
