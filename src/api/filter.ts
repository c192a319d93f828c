// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { Filter } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/user/{userId}/filter`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3useruseridfilter
 */
export function defineFilter(params: DefineFilterParams): Call<DefineFilterResponse> {
  return { method: "POST", path: path`/_matrix/client/v3/user/${params.userId}/filter`, body: params.body ?? {} };
}

/**
 * `GET /_matrix/client/v3/user/{userId}/filter/{filterId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3useruseridfilterfilterid
 */
export function getFilter(params: GetFilterParams): Call<Filter> {
  return { method: "GET", path: path`/_matrix/client/v3/user/${params.userId}/filter/${params.filterId}` };
}

export type DefineFilterParams = {
  userId: string;
  body?: Filter;
};

export type DefineFilterResponse = {
  filter_id: string;
};

export type GetFilterParams = {
  userId: string;
  filterId: string;
};
