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

/** What the events of one batch share, so that it is made or looked up once. */
export class DecryptionContext {
  readonly settings: DecryptionSettings;
  /** By Curve25519 key, whether a device is verified. */
  readonly verifiedDevices = new Map<string, Promise<boolean>>();
  #room: RoomId | undefined;

  constructor(
    readonly machine: CryptoMachine,
    readonly roomId: string,
  ) {
    // A key from the backup or a key file no longer says which device made it, and is what the library calls legacy.
    this.settings = new DecryptionSettings(
      machine.allowsUnsigned ? TrustRequirement.Untrusted : TrustRequirement.CrossSignedOrLegacy,
    );
  }

  /** Throws if the library cannot parse the room's ID. */
  get room(): RoomId {
    return (this.#room ??= new RoomId(this.roomId));
  }

  free(): void {
    this.settings.free();
    this.#room?.free();
  }
}

export async function decrypt(context: DecryptionContext, event: RoomEvent): Promise<Outcome> {
  const { machine, roomId } = context;
  const sealed = encryptedContent(event) ?? {};
  const { event_id, sender, origin_server_ts } = event;
  const json = toJson({ type: ENCRYPTED, event_id, sender, origin_server_ts, content: sealed });
  let decrypted: DecryptedRoomEvent;
  try {
    decrypted = await machine.olm.decryptRoomEvent(json, context.room, context.settings);
  } catch (error) {
    return unreadable(sealed, reasonFor(error, event));
  }

  const plain: unknown = JSON.parse(decrypted.event);
  const encryption = compact({
    sealed,
    trust: await trustIn(context, decrypted),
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

async function trustIn(context: DecryptionContext, decrypted: DecryptedRoomEvent): Promise<SenderTrust> {
  switch (shieldCode(decrypted, false)) {
    case undefined:
      if (shieldCode(decrypted, true) === undefined) return "verified";
      return (await isDeviceVerified(context, decrypted)) ? "verified" : "cross-signed";
    case ShieldStateCode.UnsignedDevice:
    case ShieldStateCode.UnknownDevice:
      return "unsigned-device";
    case ShieldStateCode.VerificationViolation:
      return "identity-changed";
    default:
      return "unproven";
  }
}

function shieldCode(decrypted: DecryptedRoomEvent, isStrict: boolean): ShieldStateCode | undefined {
  const shield = decrypted.shieldState(isStrict);
  const { code } = shield;
  shield.free();
  return code;
}

/** The library remembers a room key's trust from when it arrived, and its device may have been verified since. */
function isDeviceVerified(context: DecryptionContext, decrypted: DecryptedRoomEvent): Promise<boolean> {
  const key = decrypted.senderCurve25519Key;
  return memoize(context.verifiedDevices, key, async () => {
    const { sender, senderDevice } = decrypted;
    return useAndFree(
      senderDevice && (await context.machine.olm.getDevice(sender, senderDevice)),
      (device) => device?.curve25519Key?.toBase64() === key && device.isCrossSigningTrusted(),
    );
  });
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
