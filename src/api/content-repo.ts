// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type BinaryBody, type Call, path } from "../protocol/call.js";

/**
 * `POST /_matrix/media/v3/upload`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixmediav3upload
 */
export function uploadContent(params: UploadContentParams): Call<UploadContentResponse> {
  return {
    method: "POST",
    path: "/_matrix/media/v3/upload",
    query: { filename: params.filename },
    binary: { data: params.body, contentType: params.contentType },
  };
}

/**
 * `PUT /_matrix/media/v3/upload/{serverName}/{mediaId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixmediav3uploadservernamemediaid
 */
export function uploadContentToMXC(params: UploadContentToMXCParams): Call<Record<string, unknown>> {
  return {
    method: "PUT",
    path: path`/_matrix/media/v3/upload/${params.serverName}/${params.mediaId}`,
    query: { filename: params.filename },
    binary: { data: params.body, contentType: params.contentType },
  };
}

/**
 * `POST /_matrix/media/v1/create`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixmediav1create
 */
export function createContent(): Call<CreateContentResponse> {
  return { method: "POST", path: "/_matrix/media/v1/create", body: {} };
}

/**
 * `GET /_matrix/media/v3/download/{serverName}/{mediaId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixmediav3downloadservernamemediaid
 * @deprecated
 */
export function getContent(params: GetContentParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/media/v3/download/${params.serverName}/${params.mediaId}`,
    query: { allow_remote: params.allow_remote, timeout_ms: params.timeout_ms, allow_redirect: params.allow_redirect },
    auth: "none",
    answer: "blob",
  };
}

/**
 * `GET /_matrix/media/v3/download/{serverName}/{mediaId}/{fileName}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixmediav3downloadservernamemediaidfilename
 * @deprecated
 */
export function getContentOverrideName(params: GetContentOverrideNameParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/media/v3/download/${params.serverName}/${params.mediaId}/${params.fileName}`,
    query: { allow_remote: params.allow_remote, timeout_ms: params.timeout_ms, allow_redirect: params.allow_redirect },
    auth: "none",
    answer: "blob",
  };
}

/**
 * `GET /_matrix/media/v3/thumbnail/{serverName}/{mediaId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixmediav3thumbnailservernamemediaid
 * @deprecated
 */
export function getContentThumbnail(params: GetContentThumbnailParams): Call<Blob> {
  return {
    method: "GET",
    path: path`/_matrix/media/v3/thumbnail/${params.serverName}/${params.mediaId}`,
    query: {
      width: params.width,
      height: params.height,
      method: params.method,
      allow_remote: params.allow_remote,
      timeout_ms: params.timeout_ms,
      allow_redirect: params.allow_redirect,
      animated: params.animated,
    },
    auth: "none",
    answer: "blob",
  };
}

/**
 * `GET /_matrix/media/v3/preview_url`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixmediav3preview_url
 * @deprecated
 */
export function getUrlPreview(params: GetUrlPreviewParams): Call<GetUrlPreviewResponse> {
  return { method: "GET", path: "/_matrix/media/v3/preview_url", query: { url: params.url, ts: params.ts } };
}

/**
 * `GET /_matrix/media/v3/config`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixmediav3config
 * @deprecated
 */
export function getConfig(): Call<GetConfigResponse> {
  return { method: "GET", path: "/_matrix/media/v3/config" };
}

export type UploadContentParams = {
  filename?: string;
  body: BinaryBody;
  contentType?: string;
};

export type UploadContentResponse = {
  content_uri: string;
};

export type UploadContentToMXCParams = {
  serverName: string;
  mediaId: string;
  filename?: string;
  body: BinaryBody;
  contentType?: string;
};

export type CreateContentResponse = {
  content_uri: string;
  unused_expires_at?: number;
};

export type GetContentParams = {
  serverName: string;
  mediaId: string;
  allow_remote?: boolean;
  timeout_ms?: number;
  allow_redirect?: boolean;
};

export type GetContentOverrideNameParams = {
  serverName: string;
  mediaId: string;
  fileName: string;
  allow_remote?: boolean;
  timeout_ms?: number;
  allow_redirect?: boolean;
};

export type GetContentThumbnailParams = {
  serverName: string;
  mediaId: string;
  width: number;
  height: number;
  method?: "crop" | "scale";
  allow_remote?: boolean;
  timeout_ms?: number;
  allow_redirect?: boolean;
  animated?: boolean;
};

export type GetUrlPreviewParams = {
  url: string;
  ts?: number;
};

export type GetUrlPreviewResponse = {
  "matrix:image:size"?: number;
  "og:image"?: string;
  [k: string]: unknown;
};

export type GetConfigResponse = {
  "m.upload.size"?: number;
};
