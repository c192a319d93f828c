// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { DiscoveryInformation, UserIdentifier } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/login`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3login
 */
export function getLoginFlows(): Call<GetLoginFlowsResponse> {
  return { method: "GET", path: "/_matrix/client/v3/login", auth: "none" };
}

/**
 * `POST /_matrix/client/v3/login`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3login
 */
export function login(params: LoginParams): Call<LoginResponse> {
  return { method: "POST", path: "/_matrix/client/v3/login", body: params.body, auth: "none" };
}

export type GetLoginFlowsResponse = {
  flows?: LoginFlow[];
};

export type LoginFlow = {
  type: string;
  get_login_token?: boolean;
  [k: string]: unknown;
};

export type LoginParams = {
  body: LoginRequest;
};

export type LoginRequest = {
  type: string;
  identifier?: UserIdentifier;
  /**
   * @deprecated
   */
  user?: string;
  /**
   * @deprecated
   */
  medium?: string;
  /**
   * @deprecated
   */
  address?: string;
  password?: string;
  token?: string;
  device_id?: string;
  initial_device_display_name?: string;
  refresh_token?: boolean;
  [k: string]: unknown;
};

export type LoginResponse = {
  user_id: string;
  access_token: string;
  refresh_token?: string;
  expires_in_ms?: number;
  /**
   * @deprecated
   */
  home_server?: string;
  device_id: string;
  well_known?: DiscoveryInformation;
};
