// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/client/v1/appservice/{appserviceId}/ping`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv1appserviceappserviceidping
 */
export function pingAppservice(params: PingAppserviceParams): Call<PingAppserviceResponse> {
  return {
    method: "POST",
    path: path`/_matrix/client/v1/appservice/${params.appserviceId}/ping`,
    body: params.body ?? {},
  };
}

export type PingAppserviceParams = {
  appserviceId: string;
  body?: PingAppserviceRequest;
};

export type PingAppserviceRequest = {
  transaction_id?: string;
};

export type PingAppserviceResponse = {
  duration_ms: number;
};
