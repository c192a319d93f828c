// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { Invite3pid } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/createRoom`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3createroom
 */
export function createRoom(params: CreateRoomParams = {}): Call<CreateRoomResponse> {
  return { method: "POST", path: "/_matrix/client/v3/createRoom", body: params.body ?? {} };
}

export type CreateRoomParams = {
  body?: CreateRoomRequest;
};

export type CreateRoomRequest = {
  visibility?: "public" | "private";
  room_alias_name?: string;
  name?: string;
  topic?: string;
  invite?: string[];
  invite_3pid?: Invite3pid[];
  room_version?: string;
  creation_content?: Record<string, unknown>;
  initial_state?: CreateRoomStateEvent[];
  preset?: "private_chat" | "public_chat" | "trusted_private_chat";
  is_direct?: boolean;
  power_level_content_override?: Record<string, unknown>;
};

export type CreateRoomStateEvent = {
  type: string;
  state_key?: string;
  content: Record<string, unknown>;
};

export type CreateRoomResponse = {
  room_id: string;
};
