// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v3/voip/turnServer`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3voipturnserver
 */
export function getTurnServer(): Call<GetTurnServerResponse> {
  return { method: "GET", path: "/_matrix/client/v3/voip/turnServer" };
}

export type GetTurnServerResponse = {
  username: string;
  password: string;
  uris: string[];
  ttl: number;
};
