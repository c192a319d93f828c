import {
  DecryptionErrorCode,
  DecryptionSettings,
  MegolmDecryptionError,
  RoomId,
  ShieldStateCode,
  TrustRequirement,
  type DecryptedRoomEvent,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import {
  ENCRYPTED,
  eventFault,
  InvalidEventError,
  encryptedContent,
  type Content,
  type EventEncryption,
  type RoomEvent,
  type SenderTrust,
} from "../../protocol/events.js";
import { at, compact, objectAt, stringAt, toJson } from "../../protocol/json.js";
import { memoize } from "../../protocol/memoize.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import { useAndFree } from "../olm-machine/use-and-free.js";

/** What an event's type, content and `encryption` become. */
export type Outcome = Pick<RoomEvent, "type" | "content"> & { readonly encryption: EventEncryption };

/** The outcome for an event that could not be decrypted. `sealed` is its encrypted content. */
export function unreadable(sealed: Content, why: NonNullable<EventEncryption["unreadable"]>): Outcome {
  return { type: ENCRYPTED, content: sealed, encryption: { sealed, unreadable: why } };
}

/** A cache, by Curve25519 key, of whether a device is verified, so that a batch looks each device up once. */
export type VerifiedDevices = Map<string, Promise<boolean>>;

export async function decrypt(
  machine: CryptoMachine,
  roomId: string,
  event: RoomEvent,
  devices: VerifiedDevices,
): Promise<Outcome> {
  const sealed = encryptedContent(event) ?? {};
  const { event_id, sender, origin_server_ts } = event;
  const json = toJson({ type: ENCRYPTED, event_id, sender, origin_server_ts, content: sealed });
  // A key from the backup or a key file no longer says which device made it, and is what the library calls legacy.
  const settings = new DecryptionSettings(
    machine.allowsUnsigned ? TrustRequirement.Untrusted : TrustRequirement.CrossSignedOrLegacy,
  );
  let decrypted: DecryptedRoomEvent;
  try {
    decrypted = await machine.olm.decryptRoomEvent(json, new RoomId(roomId), settings);
  } catch (error) {
    return unreadable(sealed, reasonFor(error, event));
  } finally {
    settings.free();
  }

  const plain: unknown = JSON.parse(decrypted.event);
  const encryption = compact({
    sealed,
    trust: await trustIn(machine, decrypted, devices),
    sharedBy: decrypted.forwarder?.toString(),
  });
  decrypted.free();
  const type = stringAt(plain, "type") ?? ENCRYPTED;
  // The spec keeps `m.relates_to` outside the ciphertext, so a relation inside it is ignored.
  const content = { ...objectAt(plain, "content"), "m.relates_to": at(sealed, "m.relates_to") };
  if (content["m.relates_to"] === undefined) delete content["m.relates_to"];
  const fault =
    type === ENCRYPTED
      ? "it has no type of its own"
      : eventFault({ event_id, sender, origin_server_ts, type, content }, "timeline");
  if (fault === undefined) return { type, content, encryption };
  machine.runtime.report(
    new InvalidEventError(`Event ${event_id} in ${roomId} decrypts to something unreadable: ${fault}.`),
  );
  return unreadable(sealed, "invalid");
}

async function trustIn(
  { olm }: CryptoMachine,
  decrypted: DecryptedRoomEvent,
  devices: VerifiedDevices,
): Promise<SenderTrust> {
  // The library remembers a room key's trust from when it arrived, so we look up whether its device has been verified
  // since.
  const { sender, senderDevice, senderCurve25519Key: key } = decrypted;
  const isVerified = async (): Promise<boolean> =>
    useAndFree(
      senderDevice && (await olm.getDevice(sender, senderDevice)),
      (device) => device?.curve25519Key?.toBase64() === key && device.isCrossSigningTrusted(),
    );
  switch (decrypted.shieldState(false).code) {
    case undefined:
      if (decrypted.shieldState(true).code === undefined) return "verified";
      return (await memoize(devices, key, isVerified)) ? "verified" : "cross-signed";
    case ShieldStateCode.UnsignedDevice:
    case ShieldStateCode.UnknownDevice:
      return "unsigned-device";
    case ShieldStateCode.VerificationViolation:
      return "identity-changed";
    default:
      return "unproven";
  }
}

function reasonFor(error: unknown, event: RoomEvent): NonNullable<EventEncryption["unreadable"]> {
  if (!(error instanceof MegolmDecryptionError)) return "invalid";
  switch (error.code) {
    case DecryptionErrorCode.MissingRoomKey:
    case DecryptionErrorCode.UnknownMessageIndex:
      if (["leave", "ban", "knock"].includes(stringAt(event.unsigned, "membership") ?? "")) return "before-join";
      return error.maybe_withheld === undefined ? "no-key" : "withheld";
    case DecryptionErrorCode.UnknownSenderDevice:
    case DecryptionErrorCode.UnsignedSenderDevice:
    case DecryptionErrorCode.SenderIdentityVerificationViolation:
      return "untrusted-device";
    default:
      return "invalid";
  }
}
