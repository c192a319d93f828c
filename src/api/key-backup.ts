// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { KeyBackupData, RoomKeyBackup, RoomKeysUpdateResponse } from "./definitions.js";

/**
 * `POST /_matrix/client/v3/room_keys/version`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3room_keysversion
 */
export function postRoomKeysVersion(params: PostRoomKeysVersionParams): Call<PostRoomKeysVersionResponse> {
  return { method: "POST", path: "/_matrix/client/v3/room_keys/version", body: params.body };
}

/**
 * `GET /_matrix/client/v3/room_keys/version`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3room_keysversion
 */
export function getRoomKeysVersionCurrent(): Call<GetRoomKeysVersionCurrentResponse> {
  return { method: "GET", path: "/_matrix/client/v3/room_keys/version" };
}

/**
 * `GET /_matrix/client/v3/room_keys/version/{version}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3room_keysversionversion
 */
export function getRoomKeysVersion(params: GetRoomKeysVersionParams): Call<GetRoomKeysVersionResponse> {
  return { method: "GET", path: path`/_matrix/client/v3/room_keys/version/${params.version}` };
}

/**
 * `PUT /_matrix/client/v3/room_keys/version/{version}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3room_keysversionversion
 */
export function putRoomKeysVersion(params: PutRoomKeysVersionParams): Call<Record<string, unknown>> {
  return { method: "PUT", path: path`/_matrix/client/v3/room_keys/version/${params.version}`, body: params.body };
}

/**
 * `DELETE /_matrix/client/v3/room_keys/version/{version}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3room_keysversionversion
 */
export function deleteRoomKeysVersion(params: DeleteRoomKeysVersionParams): Call<Record<string, unknown>> {
  return { method: "DELETE", path: path`/_matrix/client/v3/room_keys/version/${params.version}` };
}

/**
 * `PUT /_matrix/client/v3/room_keys/keys/{roomId}/{sessionId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3room_keyskeysroomidsessionid
 */
export function putRoomKeyBySessionId(params: PutRoomKeyBySessionIdParams): Call<RoomKeysUpdateResponse> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}/${params.sessionId}`,
    query: { version: params.version },
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/room_keys/keys/{roomId}/{sessionId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3room_keyskeysroomidsessionid
 */
export function getRoomKeyBySessionId(params: GetRoomKeyBySessionIdParams): Call<KeyBackupData> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}/${params.sessionId}`,
    query: { version: params.version },
  };
}

/**
 * `DELETE /_matrix/client/v3/room_keys/keys/{roomId}/{sessionId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3room_keyskeysroomidsessionid
 */
export function deleteRoomKeyBySessionId(params: DeleteRoomKeyBySessionIdParams): Call<RoomKeysUpdateResponse> {
  return {
    method: "DELETE",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}/${params.sessionId}`,
    query: { version: params.version },
  };
}

/**
 * `PUT /_matrix/client/v3/room_keys/keys/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3room_keyskeysroomid
 */
export function putRoomKeysByRoomId(params: PutRoomKeysByRoomIdParams): Call<RoomKeysUpdateResponse> {
  return {
    method: "PUT",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}`,
    query: { version: params.version },
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/room_keys/keys/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3room_keyskeysroomid
 */
export function getRoomKeysByRoomId(params: GetRoomKeysByRoomIdParams): Call<RoomKeyBackup> {
  return {
    method: "GET",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}`,
    query: { version: params.version },
  };
}

/**
 * `DELETE /_matrix/client/v3/room_keys/keys/{roomId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3room_keyskeysroomid
 */
export function deleteRoomKeysByRoomId(params: DeleteRoomKeysByRoomIdParams): Call<RoomKeysUpdateResponse> {
  return {
    method: "DELETE",
    path: path`/_matrix/client/v3/room_keys/keys/${params.roomId}`,
    query: { version: params.version },
  };
}

/**
 * `PUT /_matrix/client/v3/room_keys/keys`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3room_keyskeys
 */
export function putRoomKeys(params: PutRoomKeysParams): Call<RoomKeysUpdateResponse> {
  return {
    method: "PUT",
    path: "/_matrix/client/v3/room_keys/keys",
    query: { version: params.version },
    body: params.body,
  };
}

/**
 * `GET /_matrix/client/v3/room_keys/keys`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3room_keyskeys
 */
export function getRoomKeys(params: GetRoomKeysParams): Call<GetRoomKeysResponse> {
  return { method: "GET", path: "/_matrix/client/v3/room_keys/keys", query: { version: params.version } };
}

/**
 * `DELETE /_matrix/client/v3/room_keys/keys`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3room_keyskeys
 */
export function deleteRoomKeys(params: DeleteRoomKeysParams): Call<RoomKeysUpdateResponse> {
  return { method: "DELETE", path: "/_matrix/client/v3/room_keys/keys", query: { version: params.version } };
}

export type PostRoomKeysVersionParams = {
  body: PostRoomKeysVersionRequest;
};

export type PostRoomKeysVersionRequest = {
  algorithm: "m.megolm_backup.v1.curve25519-aes-sha2";
  auth_data: Record<string, unknown>;
};

export type PostRoomKeysVersionResponse = {
  version: string;
};

export type GetRoomKeysVersionCurrentResponse = {
  algorithm: "m.megolm_backup.v1.curve25519-aes-sha2";
  auth_data: Record<string, unknown>;
  count: number;
  etag: string;
  version: string;
};

export type GetRoomKeysVersionParams = {
  version: string;
};

export type GetRoomKeysVersionResponse = {
  algorithm: "m.megolm_backup.v1.curve25519-aes-sha2";
  auth_data: Record<string, unknown>;
  count: number;
  etag: string;
  version: string;
};

export type PutRoomKeysVersionParams = {
  version: string;
  body: PutRoomKeysVersionRequest;
};

export type PutRoomKeysVersionRequest = {
  algorithm: "m.megolm_backup.v1.curve25519-aes-sha2";
  auth_data: Record<string, unknown>;
  version?: string;
};

export type DeleteRoomKeysVersionParams = {
  version: string;
};

export type PutRoomKeyBySessionIdParams = {
  roomId: string;
  sessionId: string;
  version: string;
  body: KeyBackupData;
};

export type GetRoomKeyBySessionIdParams = {
  roomId: string;
  sessionId: string;
  version: string;
};

export type DeleteRoomKeyBySessionIdParams = {
  roomId: string;
  sessionId: string;
  version: string;
};

export type PutRoomKeysByRoomIdParams = {
  roomId: string;
  version: string;
  body: RoomKeyBackup;
};

export type GetRoomKeysByRoomIdParams = {
  roomId: string;
  version: string;
};

export type DeleteRoomKeysByRoomIdParams = {
  roomId: string;
  version: string;
};

export type PutRoomKeysParams = {
  version: string;
  body: PutRoomKeysRequest;
};

export type PutRoomKeysRequest = {
  rooms: Record<string, RoomKeyBackup>;
};

export type GetRoomKeysParams = {
  version: string;
};

export type GetRoomKeysResponse = {
  rooms: Record<string, RoomKeyBackup>;
};

export type DeleteRoomKeysParams = {
  version: string;
};
