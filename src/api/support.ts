// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import type { Call } from "../protocol/call.js";

/**
 * `GET /.well-known/matrix/support`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#getwell-knownmatrixsupport
 */
export function getWellknownSupport(): Call<GetWellknownSupportResponse> {
  return { method: "GET", path: "/.well-known/matrix/support", auth: "none" };
}

export type GetWellknownSupportResponse = {
  contacts?: Contact[];
  support_page?: string;
};

export type Contact = {
  matrix_id?: string;
  email_address?: string;
  role: "m.role.admin" | "m.role.security";
};
