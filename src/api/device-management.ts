// Generated from the Matrix specification v1.19 by "npm run generate". Do not edit.

import { type Call, path } from "../protocol/call.js";
import type { AuthenticationData, Device } from "./definitions.js";

/**
 * `GET /_matrix/client/v3/devices`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3devices
 */
export function getDevices(): Call<GetDevicesResponse> {
  return { method: "GET", path: "/_matrix/client/v3/devices" };
}

/**
 * `GET /_matrix/client/v3/devices/{deviceId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#get_matrixclientv3devicesdeviceid
 */
export function getDevice(params: GetDeviceParams): Call<Device> {
  return { method: "GET", path: path`/_matrix/client/v3/devices/${params.deviceId}` };
}

/**
 * `PUT /_matrix/client/v3/devices/{deviceId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#put_matrixclientv3devicesdeviceid
 */
export function updateDevice(params: UpdateDeviceParams): Call<Record<string, unknown>> {
  return { method: "PUT", path: path`/_matrix/client/v3/devices/${params.deviceId}`, body: params.body ?? {} };
}

/**
 * `DELETE /_matrix/client/v3/devices/{deviceId}`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#delete_matrixclientv3devicesdeviceid
 */
export function deleteDevice(params: DeleteDeviceParams): Call<Record<string, unknown>> {
  return { method: "DELETE", path: path`/_matrix/client/v3/devices/${params.deviceId}`, body: params.body ?? {} };
}

/**
 * `POST /_matrix/client/v3/delete_devices`
 *
 * @see https://spec.matrix.org/v1.19/client-server-api/#post_matrixclientv3delete_devices
 */
export function deleteDevices(params: DeleteDevicesParams): Call<Record<string, unknown>> {
  return { method: "POST", path: "/_matrix/client/v3/delete_devices", body: params.body };
}

export type GetDevicesResponse = {
  devices?: Device[];
};

export type GetDeviceParams = {
  deviceId: string;
};

export type UpdateDeviceParams = {
  deviceId: string;
  body?: UpdateDeviceRequest;
};

export type UpdateDeviceRequest = {
  display_name?: string;
};

export type DeleteDeviceParams = {
  deviceId: string;
  body?: DeleteDeviceRequest;
};

export type DeleteDeviceRequest = {
  auth?: AuthenticationData;
};

export type DeleteDevicesParams = {
  body: DeleteDevicesRequest;
};

export type DeleteDevicesRequest = {
  devices: string[];
  auth?: AuthenticationData;
};
