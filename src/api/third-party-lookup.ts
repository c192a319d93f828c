// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { LocationBatch, Protocol, UserBatch } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/thirdparty/protocols`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartyprotocols
 */
export function getProtocols(): Call<GetProtocolsResponse> {
  return { method: "GET", path: "/_matrix/client/v3/thirdparty/protocols" };
}

/**
 * `GET /_matrix/client/v3/thirdparty/protocol/{protocol}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartyprotocolprotocol
 */
export function getProtocolMetadata(params: GetProtocolMetadataParams): Call<Protocol> {
  return { method: "GET", path: path`/_matrix/client/v3/thirdparty/protocol/${params.protocol}` };
}

/**
 * `GET /_matrix/client/v3/thirdparty/location/{protocol}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartylocationprotocol
 */
export function queryLocationByProtocol(params: QueryLocationByProtocolParams): Call<LocationBatch> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/thirdparty/location/${params.protocol}`,
    query: { ...params.fields },
  };
}

/**
 * `GET /_matrix/client/v3/thirdparty/user/{protocol}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartyuserprotocol
 */
export function queryUserByProtocol(params: QueryUserByProtocolParams): Call<UserBatch> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/thirdparty/user/${params.protocol}`,
    query: { ...params.fields },
  };
}

/**
 * `GET /_matrix/client/v3/thirdparty/location`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartylocation
 */
export function queryLocationByAlias(params: QueryLocationByAliasParams): Call<LocationBatch> {
  return { method: "GET", path: "/_matrix/client/v3/thirdparty/location", query: { alias: params.alias } };
}

/**
 * `GET /_matrix/client/v3/thirdparty/user`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3thirdpartyuser
 */
export function queryUserByID(params: QueryUserByIDParams): Call<UserBatch> {
  return { method: "GET", path: "/_matrix/client/v3/thirdparty/user", query: { userid: params.userid } };
}

export type GetProtocolsResponse = Record<string, Protocol>;

export type GetProtocolMetadataParams = {
  protocol: string;
};

export type QueryLocationByProtocolParams = {
  protocol: string;
  fields?: Record<string, string>;
};

export type QueryUserByProtocolParams = {
  protocol: string;
  fields?: Record<string, string>;
};

export type QueryLocationByAliasParams = {
  alias: string;
};

export type QueryUserByIDParams = {
  userid: string;
};
