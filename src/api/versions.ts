// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /_matrix/client/versions`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientversions
 */
export function getVersions(): Call<GetVersionsResponse> {
  return { method: "GET", path: "/_matrix/client/versions", auth: "optional" };
}

export type GetVersionsResponse = {
  versions: string[];
  unstable_features?: Record<string, boolean>;
};
