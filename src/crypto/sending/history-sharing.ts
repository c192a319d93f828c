import { CollectStrategy, HistoryVisibility, RoomId, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { getContentAuthed, getRoomStateWithKey, uploadContent } from "../../api/index.js";
import { hasErrcode, isTransient, toError } from "../../http/errors.js";
import { MEMBER } from "../../log/room-state.js";
import { parseMxc } from "../../protocol/identifiers.js";
import { stringAt } from "../../protocol/json.js";
import type { Backup } from "../backup/backup.js";
import { isThisDeviceVerified } from "../identity/identity-trust.js";
import { forEachSequentially } from "../olm-machine/background-task.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { reasonToBlock } from "./blocked-sends.js";
import { visibilityOf } from "./recipients.js";

/** How long after we accept an invite its bundle is still fetched, as the spec recommends. */
const RECENT_MS = 24 * 3600_000;

/** Throws if the user's identity has changed: a server that swaps it would get the whole history at once. */
export async function checkInvitee(machine: CryptoMachine, roomId: string, userId: string): Promise<void> {
  if (await sharesHistory(machine, roomId)) await checkIdentity(machine, userId);
}

async function checkIdentity(machine: CryptoMachine, userId: string): Promise<void> {
  await machine.queryKeys([userId]);
  const reason = await reasonToBlock(machine, [userId]);
  if (reason) throw reason;
}

/**
 * Whether to share the room's keys with an invitee. The server is asked, since sync may be behind. An unverified device
 * shares none, since nobody would accept them.
 */
async function sharesHistory(machine: CryptoMachine, roomId: string): Promise<boolean> {
  if (!(await isThisDeviceVerified(machine))) return false;
  const visibility = visibilityOf(
    await stateOnServer(machine, roomId, "m.room.history_visibility", "", "history_visibility"),
  );
  return visibility === HistoryVisibility.Shared || visibility === HistoryVisibility.WorldReadable;
}

async function stateOnServer(
  machine: CryptoMachine,
  roomId: string,
  eventType: string,
  stateKey: string,
  field: string,
): Promise<string | undefined> {
  const content = await machine
    .request(getRoomStateWithKey({ roomId, eventType, stateKey }))
    .catch((error: unknown) => {
      if (!hasErrcode(error, "M_NOT_FOUND")) throw error;
    });
  return stringAt(content, field);
}

/** Sends an invited user's cross-signed devices the keys that were made to be shared, if the room shares its history. */
export async function sendKeyBundle(
  machine: CryptoMachine,
  backup: Backup,
  roomId: string,
  userId: string,
): Promise<void> {
  const { olm } = machine;
  const room = (): RoomId => new RoomId(roomId);
  if (!(await sharesHistory(machine, roomId))) return;
  if (backup.isReadable && !(await olm.hasDownloadedAllRoomKeys(room()))) {
    await backup.restore(roomId);
    await olm.setHasDownloadedAllRoomKeys(room());
  }
  const bundle = await olm.buildRoomKeyBundle(room());
  if (!bundle) return;
  await checkIdentity(machine, userId);
  const { content_uri: url } = await machine.request(uploadContent({ body: Uint8Array.from(bundle.encryptedData) }));
  await machine.exclusively(async () => {
    await machine.ensureSessions([userId]);
    // Fetching the backup can take minutes, in which the invite can be taken back.
    const membership = await stateOnServer(machine, roomId, MEMBER, userId, "membership");
    if (membership !== "invite" && membership !== "join") return;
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

/** Imports the key bundles of users whose invite we have recently accepted, and of nobody else. */
export async function receiveKeyBundles(machine: CryptoMachine): Promise<void> {
  const { olm } = machine;
  await forEachSequentially(await olm.getAllRoomsPendingKeyBundles(), machine.signal, async (pending) => {
    const [roomId, inviter] = [pending.roomId.toString(), pending.inviterId.toString()];
    const isRecent = Date.now() - pending.inviteAcceptedAtMillis < RECENT_MS;
    const bundle = isRecent
      ? await olm.getReceivedRoomKeyBundleData(new RoomId(roomId), new UserId(inviter))
      : undefined;
    if (isRecent && !bundle) return;
    try {
      const media = parseMxc(bundle?.url);
      if (bundle && media) {
        await machine.queryKeys([inviter]);
        const data = await machine.request(getContentAuthed(media));
        const bytes = new Uint8Array(await data.arrayBuffer());
        await machine.dirty.step([], () => olm.receiveRoomKeyBundle(bundle, bytes));
      }
    } catch (error) {
      if (isTransient(error) || machine.signal.aborted) throw error;
      machine.runtime.report(
        new Error(`The history that ${inviter} shared for ${roomId} cannot be read: ${toError(error).message}`),
      );
    }
    await olm.clearRoomPendingKeyBundle(new RoomId(roomId));
  });
}
