// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v3/rooms/{roomId}/receipt/{receiptType}/{eventId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3roomsroomidreceiptreceipttypeeventid
 */
export function postReceipt(params: PostReceiptParams): Call<Record<string, unknown>> {
  return {
    method: "POST",
    path: path`/_matrix/client/v3/rooms/${params.roomId}/receipt/${params.receiptType}/${params.eventId}`,
    body: params.body ?? {},
  };
}

export type PostReceiptParams = {
  roomId: string;
  receiptType: "m.read" | "m.read.private" | "m.fully_read";
  eventId: string;
  body?: PostReceiptRequest;
};

export type PostReceiptRequest = {
  thread_id?: string;
};
