import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { derived } from "../../reactive/derived.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { askLeader } from "../ask-leader.js";
import type { Cancellable, VerificationOptions } from "../options.js";
import { getRecord } from "../records.js";
import type { Verification } from "./verification-state.js";

/** The verifications that are under way or have lately ended, oldest first. Watch it for `incoming` ones. */
export function verifications$(client: Client): Store<readonly Verification[]> {
  return memoizeWeaklyFor(client, ["verifications"], (runtime) =>
    queryStore<readonly Verification[]>(
      runtime,
      [],
      async (reader) => (await getRecord(reader, "verifications"))?.list ?? [],
    ),
  );
}

export function verification$(client: Client, id: string): Store<Verification | undefined> {
  return memoizeWeaklyFor(client, ["verification", id], ({ report }) =>
    derived(report, [verifications$(client)], (all) => all.find((verification) => verification.id === id)),
  );
}

/** Asks the user's verified devices, or the one named, to verify with this one. Resolves with the verification's ID. */
export function verifyOwnDevice(
  client: Client,
  options: VerificationOptions & Cancellable & { readonly deviceId?: string } = {},
): Promise<string> {
  return askLeader(client, options, "verifyOwn", options.deviceId, { canScan: options.canScan });
}

/** Asks another user to verify, in a room that they are in: best a direct chat. Resolves with the verification's ID. */
export async function verifyUser(
  room: Room,
  userId: string,
  options: VerificationOptions & Cancellable = {},
): Promise<string> {
  checkUserId(userId);
  return askLeader(room, options, "verifyUser", room.id, userId, { canScan: options.canScan });
}

export function acceptVerification(
  client: Client,
  id: string,
  options: VerificationOptions & Cancellable = {},
): Promise<void> {
  return askLeader(client, options, "accept", id, { canScan: options.canScan });
}

export function startEmojiVerification(client: Client, id: string, options: Cancellable = {}): Promise<void> {
  return askLeader(client, options, "startEmoji", id);
}

/** `bytes` are the raw content of the QR code that the other device shows. */
export function scanQrCode(
  client: Client,
  id: string,
  bytes: ArrayLike<number>,
  options: Cancellable = {},
): Promise<void> {
  return askLeader(client, options, "scan", id, Array.from(bytes));
}

/** The user says that the emoji match, or that the other device has accepted our QR code. */
export function confirmVerification(client: Client, id: string, options: Cancellable = {}): Promise<void> {
  return askLeader(client, options, "confirm", id);
}

/** `mismatch` tells the other side that what was compared did not match. */
export function cancelVerification(
  client: Client,
  id: string,
  options: Cancellable & { readonly mismatch?: boolean } = {},
): Promise<void> {
  return askLeader(client, options, "cancel", id, options.mismatch ?? false);
}
