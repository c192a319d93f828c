import { getPushers, postPusher } from "../../api/index.js";
import { webUrl } from "../../auth/address.js";
import { isSafeUrl } from "../../auth/server.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient } from "../../client/runtime.js";
import { arrayAt, isObject, objectAt, stringAt, type JsonObject } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";

/** Where the server sends notifications while no client is running. `appId` and `pushKey` identify it. */
export interface Pusher {
  readonly kind: string;
  readonly appId: string;
  readonly pushKey: string;
  readonly appName: string;
  readonly deviceName: string;
  readonly language: string;
  readonly data: JsonObject;
}

export interface PusherOptions extends ActionOptions {
  /** Default: `"en"`. */
  readonly language?: string;
  /** Leaves other users' pushers with the same key in place, for an app with several accounts. */
  readonly append?: boolean;
}

export interface GatewayPusher extends Pick<Pusher, "appId" | "pushKey" | "appName" | "deviceName"> {
  /** The push gateway, ending in `/_matrix/push/v1/notify`. */
  readonly url: string;
  /** Lets the gateway and its provider see senders and messages. By default they get only IDs and counts. */
  readonly includeContent?: boolean;
  /** More for the gateway, such as Web Push keys. */
  readonly data?: JsonObject;
}

const NOTIFY_PATH = "/_matrix/push/v1/notify";

export function pushers$(client: Client): Store<readonly Pusher[]> {
  return pushersOf(client).store;
}

export function fetchPushers(client: Client, options: ActionOptions = {}): Promise<readonly Pusher[]> {
  return pushersOf(client).fetch(options.signal);
}

/** Adds a pusher, or replaces the one with the same key. An `email` must be one of the account's. */
export async function setPusher(
  client: Client,
  target: GatewayPusher | { readonly email: string },
  { language = "en", append, signal }: PusherOptions = {},
): Promise<void> {
  checkClient(client);
  if (!isObject(target)) throw new TypeError("A pusher is { email }, or a gateway's { url, appId, pushKey, … }.");
  const pusher = "email" in target ? emailPusher(target.email) : gatewayPusher(target);
  const body = {
    kind: pusher.kind,
    app_id: pusher.appId,
    pushkey: pusher.pushKey,
    app_display_name: pusher.appName,
    device_display_name: pusher.deviceName,
    data: pusher.data,
    lang: language,
    append,
  };
  await client.request(postPusher({ body }), { signal });
  await pushersOf(client).refresh();
}

export async function removePusher(
  client: Client,
  pusher: Pick<Pusher, "appId" | "pushKey">,
  { signal }: ActionOptions = {},
): Promise<void> {
  checkClient(client);
  const { appId, pushKey } = { ...pusher };
  if (!appId || !pushKey) throw new TypeError("A pusher to remove is given as { appId, pushKey }.");
  await client.request(postPusher({ body: { kind: null, app_id: appId, pushkey: pushKey } }), { signal });
  await pushersOf(client).refresh();
}

function emailPusher(email: string): Omit<Pusher, "language"> {
  return { kind: "email", appId: "m.email", pushKey: email, appName: "Email", deviceName: email, data: {} };
}

function gatewayPusher({ url, includeContent, data, ...names }: GatewayPusher): Omit<Pusher, "language"> {
  const gateway = webUrl(url);
  if (!gateway || !isSafeUrl(gateway) || gateway.pathname !== NOTIFY_PATH) {
    throw new TypeError(`A push gateway's url must be https, with the path ${NOTIFY_PATH}.`);
  }
  return { ...names, kind: "http", data: { ...data, url, format: includeContent ? undefined : "event_id_only" } };
}

function pushersOf(client: Client): Fetched<readonly Pusher[]> {
  return memoizeWeaklyFor(client, ["pushers"], () =>
    createFetched<readonly Pusher[]>(client, {
      empty: [],
      load: async (signal) => arrayAt(await client.request(getPushers(), { signal }), "pushers").flatMap(readPusher),
    }),
  );
}

function readPusher(entry: unknown): Pusher | [] {
  const text = (key: string): string => stringAt(entry, key) ?? "";
  if (!text("pushkey")) return [];
  return {
    kind: text("kind"),
    appId: text("app_id"),
    pushKey: text("pushkey"),
    appName: text("app_display_name"),
    deviceName: text("device_display_name"),
    language: text("lang"),
    data: objectAt(entry, "data") ?? {},
  };
}
