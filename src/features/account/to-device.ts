import { filter, map, mergeMap, type Observable } from "rxjs";
import { sendToDevice as putMessages } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { randomId } from "../../protocol/identifiers.js";
import { toStream } from "../../reactive/stream.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface ToDeviceMessage {
  readonly type: string;
  readonly sender: string;
  readonly content: Content;
}

export interface AddressedMessage {
  readonly userId: string;
  /** Default: all of the user's devices. */
  readonly deviceId?: string;
  readonly content: Content;
}

export interface DeviceListChange {
  /** Their devices or keys have changed, or we now share an encrypted room with them. */
  readonly changed: readonly string[];
  /** We no longer share an encrypted room with them. */
  readonly left: readonly string[];
}

/** Sends them unencrypted, in one request that is safe to repeat. They do not wait in the outbox. */
export async function sendToDevice(
  client: Client,
  type: string,
  messages: readonly AddressedMessage[],
  { signal }: ActionOptions = {},
): Promise<void> {
  if (!type) throw new TypeError("A to-device message needs a type.");
  const byUser = new Map<string, Map<string, Content>>();
  for (const { userId, deviceId = "*", content } of messages) {
    const byDevice = byUser.get(checkUserId(userId)) ?? new Map<string, Content>();
    if (byDevice.has(deviceId))
      throw new TypeError(`Two messages are for ${userId} ${deviceId}. Send them one by one.`);
    byUser.set(userId, byDevice.set(deviceId, copyContent(content)));
  }
  if (byUser.size === 0) return;
  const body = {
    messages: Object.fromEntries(Array.from(byUser, ([userId, sent]) => [userId, Object.fromEntries(sent)])),
  };
  await client.request(putMessages({ eventType: type, txnId: randomId(), body }), { signal });
}

/**
 * Incoming to-device messages of `type`, or of any type. They are not stored, so subscribe before starting the client.
 */
export function toDeviceMessages$(client: Client, type?: string): Observable<ToDeviceMessage> {
  return memoizeWeaklyFor(client, ["to-device", type], ({ broadcasts$, report }) =>
    toStream(
      broadcasts$.pipe(
        mergeMap(({ toDevice = [] }) => toDevice),
        filter((message) => type === undefined || message.type === type),
      ),
      report,
    ),
  );
}

export function deviceListChanges$(client: Client): Observable<DeviceListChange> {
  return memoizeWeaklyFor(client, ["device-lists"], ({ broadcasts$, report }) =>
    toStream(
      broadcasts$.pipe(
        map(({ devicesChanged = [], devicesLeft = [] }) => ({ changed: devicesChanged, left: devicesLeft })),
        filter(({ changed, left }) => changed.length + left.length > 0),
      ),
      report,
    ),
  );
}
