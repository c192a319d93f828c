// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `PUT /_matrix/client/v3/sendToDevice/{eventType}/{txnId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3sendtodeviceeventtypetxnid
 */
export function sendToDevice(params: SendToDeviceParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/sendToDevice/${params.eventType}/${params.txnId}`,
    body: params.body,
  };
}

export type SendToDeviceParams = {
  eventType: string;
  txnId: string;
  body: SendToDeviceRequest;
};

export type SendToDeviceRequest = {
  messages: Record<string, Record<string, Record<string, unknown>>>;
};
