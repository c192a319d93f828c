// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/rooms/{roomId}/redact/{eventId}/{txnId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3roomsroomidredacteventidtxnid
 */
export function redactEvent(params: RedactEventParams): Call<RedactEventResponse> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/redact/${params.eventId}/${params.txnId}`,
    body: params.body ?? {},
  };
}

export type RedactEventParams = {
  roomId: string;
  eventId: string;
  txnId: string;
  body?: RedactEventRequest;
};

export type RedactEventRequest = {
  reason?: string;
};

export type RedactEventResponse = {
  event_id?: string;
};
