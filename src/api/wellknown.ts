// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";
import type { DiscoveryInformation } from "./definitions.js";

/**
 * `GET /.well-known/matrix/client`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#getwell-knownmatrixclient
 */
export function getWellknown(): Call<DiscoveryInformation> {
  return { method: "GET", path: "/.well-known/matrix/client", auth: "none" };
}
