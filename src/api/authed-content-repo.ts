// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";

/**
 * `GET /_matrix/client/v1/media/download/{serverName}/{mediaId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mediadownloadservernamemediaid
 */
export function getContentAuthed(params: GetContentAuthedParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/media/download/${params.serverName}/${params.mediaId}`,
    query: { timeout_ms: params.timeout_ms },
    answer: "blob",
  };
}

/**
 * `GET /_matrix/client/v1/media/download/{serverName}/{mediaId}/{fileName}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mediadownloadservernamemediaidfilename
 */
export function getContentOverrideNameAuthed(params: GetContentOverrideNameAuthedParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/media/download/${params.serverName}/${params.mediaId}/${params.fileName}`,
    query: { timeout_ms: params.timeout_ms },
    answer: "blob",
  };
}

/**
 * `GET /_matrix/client/v1/media/thumbnail/{serverName}/{mediaId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mediathumbnailservernamemediaid
 */
export function getContentThumbnailAuthed(params: GetContentThumbnailAuthedParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/client/v1/media/thumbnail/${params.serverName}/${params.mediaId}`,
    query: {
      width: params.width,
      height: params.height,
      method: params.method,
      timeout_ms: params.timeout_ms,
      animated: params.animated,
    },
    answer: "blob",
  };
}

/**
 * `GET /_matrix/client/v1/media/preview_url`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mediapreview_url
 */
export function getUrlPreviewAuthed(params: GetUrlPreviewAuthedParams): Call<GetUrlPreviewAuthedResponse> {
  return { method: "GET", path: "/_matrix/client/v1/media/preview_url", query: { url: params.url, ts: params.ts } };
}

/**
 * `GET /_matrix/client/v1/media/config`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv1mediaconfig
 */
export function getConfigAuthed(): Call<GetConfigAuthedResponse> {
  return { method: "GET", path: "/_matrix/client/v1/media/config" };
}

export type GetContentAuthedParams = {
  serverName: string;
  mediaId: string;
  timeout_ms?: number;
};

export type GetContentOverrideNameAuthedParams = {
  serverName: string;
  mediaId: string;
  fileName: string;
  timeout_ms?: number;
};

export type GetContentThumbnailAuthedParams = {
  serverName: string;
  mediaId: string;
  width: number;
  height: number;
  method?: "crop" | "scale";
  timeout_ms?: number;
  animated?: boolean;
};

export type GetUrlPreviewAuthedParams = {
  url: string;
  ts?: number;
};

export type GetUrlPreviewAuthedResponse = {
  "matrix:image:size"?: number;
  "og:image"?: string;
  [k: string]: unknown;
};

export type GetConfigAuthedResponse = {
  "m.upload.size"?: number;
};
