import {
  DeviceId,
  EventId,
  OtherUserIdentity,
  OwnUserIdentity,
  Qr,
  QrCodeScan,
  QrState,
  RoomId,
  Sas,
  UserId,
  VerificationMethod,
  VerificationRequestPhase,
  type VerificationRequest,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { sendMessage } from "../../api/index.js";
import type { Content, RoomEvent } from "../../protocol/events.js";
import { randomId } from "../../protocol/identifiers.js";
import { compact, isEqual } from "../../protocol/json.js";
import { getRecord, putRecord } from "../records.js";
import type { Verification } from "../verification-state.js";
import { identityOf } from "./identities.js";
import { userIds, type Machine } from "./machine.js";

export interface VerificationOptions {
  /** The app can read a QR code with a camera. Showing one, and emoji, are always offered. */
  readonly canScan?: boolean;
}

const REQUEST = "m.key.verification.request";
/** Ended ones are kept for a UI to show how they ended. */
const MOST_KEPT = 20;

export function isVerificationEvent({ type, content }: Pick<RoomEvent, "type" | "content">): boolean {
  return type.startsWith("m.key.verification.") || (type === "m.room.message" && content.msgtype === REQUEST);
}

/** Drives the library's verifications, and shows them as plain data. They live in memory, and end with the term. */
export class Verifier {
  private readonly partners = new Set<string>();
  private readonly requests = new Map<string, VerificationRequest>();
  private readonly flows = new Map<string, Sas | Qr>();
  private readonly done = new Set<string>();
  private isPublished = false;

  constructor(
    private readonly machine: Machine,
    private readonly onDone: (userId: string) => Promise<void>,
  ) {}

  heardFrom(userId: string): void {
    this.partners.add(userId);
  }

  async receive(roomId: string, event: RoomEvent): Promise<void> {
    const { machine } = this;
    const isRequest = event.type === "m.room.message";
    if (isRequest && event.content.to !== machine.me) return;
    // The library drops a request from a device that it does not know.
    if (isRequest) await machine.queryKeys([event.sender]);
    this.partners.add(event.sender);
    const { event_id, sender, origin_server_ts, type, content } = event;
    // It refuses what is malformed, which is no fault of ours.
    await machine.olm
      .receiveVerificationEvent(
        JSON.stringify({ event_id, sender, origin_server_ts, type, content }),
        new RoomId(roomId),
      )
      .catch(() => undefined);
  }

  /** Without a `deviceId`, all the user's other verified devices are asked. */
  async requestOwn(deviceId: string | undefined, options: VerificationOptions): Promise<string> {
    const { machine } = this;
    await machine.queryKeys([machine.me]);
    const other =
      deviceId === undefined
        ? await identityOf(machine, machine.me)
        : await machine.olm.getDevice(new UserId(machine.me), new DeviceId(deviceId));
    if (!other || other instanceof OtherUserIdentity) {
      throw new Error(
        deviceId === undefined
          ? "The account has no identity to verify against. Call setUpIdentity()."
          : `The account has no device ${deviceId} with encryption keys.`,
      );
    }
    const [request, outgoing] =
      other instanceof OwnUserIdentity
        ? await other.requestVerification(methods(options))
        : other.requestVerification(methods(options));
    await machine.send(outgoing);
    return this.begin(request);
  }

  async requestUser(roomId: string, userId: string, options: VerificationOptions): Promise<string> {
    const { machine } = this;
    await machine.queryKeys([userId]);
    const identity = await identityOf(machine, userId);
    if (!(identity instanceof OtherUserIdentity))
      throw new Error(`${userId} cannot be verified: they have no identity, or are this user.`);
    const body = {
      ...(JSON.parse(identity.verificationRequestContent(methods(options))) as Content),
      msgtype: REQUEST,
    };
    const sent = await machine.request(sendMessage({ roomId, eventType: "m.room.message", txnId: randomId(), body }));
    return this.begin(identity.requestVerification(new RoomId(roomId), new EventId(sent.event_id), methods(options)));
  }

  async accept(id: string, options: VerificationOptions): Promise<void> {
    await this.machine.send(this.request(id).acceptWithMethods(methods(options)) ?? this.outOfTurn(id));
  }

  async startEmoji(id: string): Promise<void> {
    const request = this.request(id);
    // Both sides may start at once.
    if (request.getVerification() instanceof Sas) return;
    const [, outgoing] = (await request.startSas()) ?? this.outOfTurn(id);
    await this.machine.send(outgoing);
  }

  async scan(id: string, bytes: readonly number[]): Promise<void> {
    const request = this.request(id);
    let code: Qr;
    try {
      code = await request.scanQrCode(QrCodeScan.fromBytes(Uint8ClampedArray.from(bytes)));
    } catch {
      throw new Error("That QR code is not the one for this verification. Scan the code on the other device.");
    }
    await this.machine.send(code.reciprocate());
  }

  async confirm(id: string): Promise<void> {
    const flow = this.request(id).getVerification();
    if (flow instanceof Sas && flow.canBePresented())
      for (const outgoing of await flow.confirm()) await this.machine.send(outgoing);
    else await this.machine.send((flow instanceof Qr && flow.confirmScanning()) || this.outOfTurn(id));
  }

  async cancel(id: string, isMismatch: boolean): Promise<void> {
    const request = this.request(id);
    const flow = isMismatch ? request.getVerification() : undefined;
    await this.machine.send(
      flow ? flow.cancelWithCode(flow instanceof Sas ? "m.mismatched_sas" : "m.key_mismatch") : request.cancel(),
    );
  }

  /** Takes the steps that need no user, and writes the state down for every tab. */
  async update(): Promise<void> {
    const { machine, requests } = this;
    for (const user of userIds(this.partners)) {
      for (const request of machine.olm.getVerificationRequests(user))
        if (!requests.has(request.flowId)) requests.set(request.flowId, request);
    }
    for (const id of [...requests.keys()].slice(0, -MOST_KEPT))
      for (const kept of [requests, this.flows, this.done]) kept.delete(id);
    if (requests.size === 0 && this.isPublished) return;

    const list: Verification[] = [];
    for (const request of requests.values()) {
      await this.advance(request);
      const verification = describe(request, this.flows.get(request.flowId));
      if (verification.phase === "done" && !this.done.has(verification.id)) {
        await this.onDone(verification.userId);
        this.done.add(verification.id);
      }
      list.push(verification);
    }
    await machine.write(async (writer) => {
      if (!isEqual(list, (await getRecord(writer, "verifications"))?.list ?? []))
        putRecord(writer, "verifications", { list });
    });
    this.isPublished = true;
  }

  private async advance(request: VerificationRequest): Promise<void> {
    const theirs = request.theirSupportedMethods ?? [];
    // There is no code to show while neither side trusts the identity.
    if (request.phase() === VerificationRequestPhase.Ready && theirs.includes(VerificationMethod.QrCodeScanV1))
      await request.generateQrCode();
    const flow = request.getVerification();
    if (flow) this.flows.set(request.flowId, flow);
    if (
      flow instanceof Sas &&
      !flow.weStarted() &&
      !flow.hasBeenAccepted() &&
      !flow.canBePresented() &&
      !flow.isCancelled()
    ) {
      await this.machine.send(flow.accept());
    }
  }

  private begin(request: VerificationRequest): string {
    this.requests.set(request.flowId, request);
    return request.flowId;
  }

  private request(id: string): VerificationRequest {
    const request = this.requests.get(id);
    if (request) return request;
    throw new Error(`There is no verification ${id}. One ends when the tab that leads is closed, so start another.`);
  }

  private outOfTurn(id: string): never {
    throw new Error(`Verification ${id} is not in a phase where that can be done.`);
  }
}

function methods({ canScan }: VerificationOptions): VerificationMethod[] {
  const always = [VerificationMethod.SasV1, VerificationMethod.QrCodeShowV1, VerificationMethod.ReciprocateV1];
  return canScan ? [...always, VerificationMethod.QrCodeScanV1] : always;
}

function describe(request: VerificationRequest, flow: Sas | Qr | undefined): Verification {
  const base = compact({
    id: request.flowId,
    userId: request.otherUserId.toString(),
    deviceId: (flow ?? request).otherDeviceId?.toString(),
    isSelf: request.isSelfVerification(),
  });
  const cancelled = flow?.cancelInfo() ?? request.cancelInfo;
  if (flow?.isDone()) return { ...base, phase: "done" };
  if (cancelled) return { ...base, phase: "cancelled", code: cancelled.cancelCode(), byUs: cancelled.cancelledbyUs() };
  if (request.isPassive()) return { ...base, phase: "cancelled", code: "m.accepted", byUs: false };
  if (request.timedOut()) return { ...base, phase: "cancelled", code: "m.timeout", byUs: true };
  if (request.phase() === VerificationRequestPhase.Requested) return { ...base, phase: "incoming" };

  if (flow instanceof Sas) {
    if (!flow.canBePresented() || flow.haveWeConfirmed()) return { ...base, phase: "waiting" };
    const indexes = flow.emojiIndex();
    const emoji = (flow.emoji() ?? []).map(({ symbol, description }, at) => ({
      symbol,
      description,
      index: indexes?.[at] ?? 0,
    }));
    return { ...base, phase: "compare", emoji, decimals: [...(flow.decimals() ?? [])] };
  }
  if (flow?.state() === QrState.Scanned) return { ...base, phase: "scanned" };
  if (flow ? flow.state() !== QrState.Created : !request.isReady()) return { ...base, phase: "waiting" };
  const [ours, theirs] = [request.ourSupportedMethods ?? [], request.theirSupportedMethods ?? []];
  const canScan = ours.includes(VerificationMethod.QrCodeScanV1) && theirs.includes(VerificationMethod.QrCodeShowV1);
  return {
    ...base,
    phase: "ready",
    canScan,
    canUseEmoji: theirs.includes(VerificationMethod.SasV1),
    ...(flow && { qrCode: [...flow.toBytes()] }),
  };
}
