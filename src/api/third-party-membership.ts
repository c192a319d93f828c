// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { Invite3pid } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/invite`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#thirdparty_post_matrixclientv3roomsroomidinvite
 */
export function inviteBy3PID(params: InviteBy3PIDParams): Call<Record<string, unknown>> {
  return { method: "POST", path: path`/_matrix/client/v3/rooms/${params.roomId}/invite`, body: params.body };
}

export type InviteBy3PIDParams = {
  roomId: string;
  body: Invite3pid;
};
