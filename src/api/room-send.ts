// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/rooms/{roomId}/send/{eventType}/{txnId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3roomsroomidsendeventtypetxnid
 */
export function sendMessage(params: SendMessageParams): Call<SendMessageResponse> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/send/${params.eventType}/${params.txnId}`,
    body: params.body ?? {},
  };
}

export type SendMessageParams = {
  roomId: string;
  eventType: string;
  txnId: string;
  body?: Record<string, unknown>;
};

export type SendMessageResponse = {
  event_id: string;
};
