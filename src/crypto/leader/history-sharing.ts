import { CollectStrategy, HistoryVisibility, RoomId, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { getContentAuthed, uploadContent } from "../../api/index.js";
import { isTransient, toError } from "../../http/errors.js";
import { parseMxc } from "../../protocol/identifiers.js";
import { readAudience } from "./audience.js";
import type { Backup } from "./backup.js";
import { objectionTo } from "./holds.js";
import { isThisDeviceVerified } from "./identities.js";
import type { Machine } from "./machine.js";

/** How long after we accept an invite its bundle is still fetched, as the spec recommends. */
const RECENT_MS = 24 * 3600_000;

/** Sends a user's cross-signed devices the keys that were made to be shared, if the room's history is shared now. */
export async function sendKeyBundle(machine: Machine, backup: Backup, roomId: string, userId: string): Promise<void> {
  const { olm } = machine;
  const room = (): RoomId => new RoomId(roomId);
  const { visibility } = await machine.read((reader) => readAudience(reader, roomId));
  const isShared = visibility === HistoryVisibility.Shared || visibility === HistoryVisibility.WorldReadable;
  // Nobody would accept a bundle from a device that is not cross-signed.
  if (!isShared || !(await isThisDeviceVerified(machine))) return;
  if (backup.isReadable && !(await olm.hasDownloadedAllRoomKeys(room()))) {
    await backup.restore(roomId);
    await olm.setHasDownloadedAllRoomKeys(room());
  }
  const bundle = await olm.buildRoomKeyBundle(room());
  if (!bundle) return;
  await machine.queryKeys([userId]);
  // A server that swaps the user's identity would get the whole history at once.
  const objection = await objectionTo(machine, [userId]);
  if (objection) throw objection;
  const { content_uri: url } = await machine.request(uploadContent({ body: Uint8Array.from(bundle.encryptedData) }));
  await machine.exclusively(async () => {
    await machine.ensureSessions([userId]);
    const strategy = CollectStrategy.identityBasedStrategy();
    for (const request of await olm.shareRoomKeyBundleData(
      new UserId(userId),
      room(),
      url,
      bundle.mediaEncryptionInfo,
      strategy,
    )) {
      await machine.send(request);
    }
  });
}

/** Takes in the bundles of those whose invite we have lately accepted, and of nobody else. */
export async function receiveKeyBundles(machine: Machine): Promise<void> {
  const { olm } = machine;
  for (const pending of await olm.getAllRoomsPendingKeyBundles()) {
    const [roomId, inviter] = [pending.roomId.toString(), pending.inviterId.toString()];
    const isRecent = Date.now() - pending.inviteAcceptedAtMillis < RECENT_MS;
    const bundle = isRecent
      ? await olm.getReceivedRoomKeyBundleData(new RoomId(roomId), new UserId(inviter))
      : undefined;
    if (isRecent && !bundle) continue;
    try {
      const media = parseMxc(bundle?.url);
      if (bundle && media) {
        await machine.queryKeys([inviter]);
        const data = await machine.request(getContentAuthed(media));
        const bytes = new Uint8Array(await data.arrayBuffer());
        await machine.learning.step([], () => olm.receiveRoomKeyBundle(bundle, bytes));
      }
    } catch (error) {
      if (isTransient(error) || machine.signal.aborted) throw error;
      machine.runtime.report(
        new Error(`The history that ${inviter} shared for ${roomId} cannot be read: ${toError(error).message}`),
      );
    }
    await olm.clearRoomPendingKeyBundle(new RoomId(roomId));
  }
}
