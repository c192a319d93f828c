import { getDevices, updateDevice } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient } from "../../client/runtime.js";
import { arrayAt, compact, compareText, numberAt, stringAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { asAccount } from "./reauthentication.js";

/** One of the account's sign-ins. */
export interface Device {
  readonly id: string;
  /** Anyone can see it. */
  readonly name?: string;
  readonly isCurrent: boolean;
  readonly lastSeenAt?: number;
  readonly lastSeenIp?: string;
}

/** This device first, then the most recently seen. It follows sign-ins and sign-outs elsewhere. */
export function devices$(client: Client): Store<readonly Device[]> {
  return devicesOf(client).store;
}

export function fetchDevices(client: Client, options: ActionOptions = {}): Promise<readonly Device[]> {
  return devicesOf(client).fetch(options.signal);
}

export async function renameDevice(
  client: Client,
  deviceId: string,
  name: string,
  { signal }: ActionOptions = {},
): Promise<void> {
  checkClient(client);
  if (!deviceId) throw new TypeError("A device ID cannot be empty.");
  await client.request(updateDevice({ deviceId, body: { display_name: name } }), { signal });
  await devicesOf(client).refresh();
}

/** Gives an application service's user a device, with no sign-in and no token. `deleteDevices` removes it. */
export function createDevice(
  client: Client,
  deviceId: string,
  options: ActionOptions & { readonly name?: string } = {},
): Promise<void> {
  return asAccount(client, options.signal, ({ session }, signal) => {
    if (!session.assertIdentity) throw new TypeError("Only a session from appServiceSession() can create devices.");
    return renameDevice(client, deviceId, options.name ?? "", { signal });
  });
}

function devicesOf(client: Client): Fetched<readonly Device[]> {
  return memoizeWeaklyFor(client, ["devices"], ({ broadcasts$, credentials }) =>
    createFetched<readonly Device[]>(client, {
      empty: [],
      load: async (signal) =>
        arrayAt(await client.request(getDevices(), { signal }), "devices")
          .flatMap((entry) => readDevice(entry, credentials.account?.session.deviceId))
          .sort(byUse),
      follow: (fetched) =>
        broadcasts$.subscribe(({ devicesChanged }) => {
          if (devicesChanged?.includes(credentials.account?.session.userId ?? "")) void fetched.refresh();
        }),
    }),
  );
}

function readDevice(entry: unknown, currentId: string | undefined): Device | [] {
  const id = stringAt(entry, "device_id");
  if (!id) return [];
  return compact({
    id,
    name: stringAt(entry, "display_name") || undefined,
    isCurrent: id === currentId,
    lastSeenAt: numberAt(entry, "last_seen_ts"),
    lastSeenIp: stringAt(entry, "last_seen_ip"),
  });
}

function byUse(a: Device, b: Device): number {
  return (
    Number(b.isCurrent) - Number(a.isCurrent) || (b.lastSeenAt ?? 0) - (a.lastSeenAt ?? 0) || compareText(a.id, b.id)
  );
}
