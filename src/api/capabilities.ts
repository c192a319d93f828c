// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { BooleanCapability } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/capabilities`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3capabilities
 */
export function getCapabilities(): Call<GetCapabilitiesResponse> {
  return { method: "GET", path: "/_matrix/client/v3/capabilities" };
}

export type GetCapabilitiesResponse = {
  capabilities: Capabilities;
};

export type Capabilities = {
  "m.change_password"?: BooleanCapability;
  "m.forget_forced_upon_leave"?: BooleanCapability;
  "m.room_versions"?: RoomVersionsCapability;
  /**
   * @deprecated
   */
  "m.set_displayname"?: BooleanCapability;
  /**
   * @deprecated
   */
  "m.set_avatar_url"?: BooleanCapability;
  "m.3pid_changes"?: BooleanCapability;
  "m.get_login_token"?: BooleanCapability;
  "m.profile_fields"?: ProfileFieldsCapability;
  "m.account_moderation"?: AccountModerationCapability;
  [k: string]: unknown;
};

export type RoomVersionsCapability = {
  default: string;
  available: {
    [k: string]: "stable" | "unstable";
  };
};

export type ProfileFieldsCapability = {
  allowed?: string[];
  disallowed?: string[];
  enabled: boolean;
};

export type AccountModerationCapability = {
  suspend?: boolean;
  lock?: boolean;
};
