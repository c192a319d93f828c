import {
  DeviceId,
  EventId,
  OtherUserIdentity,
  OwnUserIdentity,
  Qr,
  QrCodeScan,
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
import { isEqual, toJson } from "../../protocol/json.js";
import { withIdentity } from "../identity/identity-trust.js";
import { userIds, type CryptoMachine } from "../olm-machine/crypto-machine.js";
import { useAndFree } from "../olm-machine/use-and-free.js";
import type { VerificationOptions } from "../options.js";
import { getRecord, putRecord } from "../records.js";
import { describeVerification } from "./describe-verification.js";
import { REQUEST } from "./events.js";
import { cancelInterrupted } from "./interrupted.js";
import type { Verification } from "./verification-state.js";

/** How many verifications are listed. Those that have ended stay, so that a UI can show how they ended. */
const MAX_VERIFICATIONS = 20;

/** Drives the library's verifications, and stores their state as plain data. They end when this tab stops leading. */
export class Verifier {
  /** Whether any verification was still in progress at the last `update`. */
  isUnderWay = false;
  readonly #partners = new Set<string>();
  readonly #requests = new Map<string, VerificationRequest>();
  readonly #flows = new Map<string, Sas | Qr>();
  readonly #done = new Set<string>();
  #interrupted: readonly Verification[] | undefined;
  readonly #machine: CryptoMachine;
  readonly #onDone: (userId: string) => Promise<void>;

  constructor(machine: CryptoMachine, onDone: (userId: string) => Promise<void>) {
    this.#machine = machine;
    this.#onDone = onDone;
  }

  addPartner(userId: string): void {
    this.#partners.add(userId);
  }

  async receive(roomId: string, event: RoomEvent): Promise<void> {
    const machine = this.#machine;
    const isRequest = event.type === "m.room.message";
    if (isRequest && event.content.to !== machine.me) return;
    // The library drops a request from a device that it does not know.
    if (isRequest) await machine.queryKeys([event.sender]);
    this.#partners.add(event.sender);
    const { event_id, sender, origin_server_ts, type, content } = event;
    // The library rejects a malformed event, which is the sender's fault and is ignored.
    await machine.olm
      .receiveVerificationEvent(toJson({ event_id, sender, origin_server_ts, type, content }), new RoomId(roomId))
      .catch(() => undefined);
  }

  /** Without a `deviceId`, all the user's other verified devices are asked. */
  async requestOwn(deviceId: string | undefined, options: VerificationOptions): Promise<string> {
    const machine = this.#machine;
    await machine.queryKeys([machine.me]);
    const [request, outgoing] = await (deviceId === undefined
      ? withIdentity(machine, machine.me, (identity) => {
          if (identity instanceof OwnUserIdentity) return identity.requestVerification(methods(options));
          throw new Error("The account has no identity to verify against. Call setUpIdentity().");
        })
      : useAndFree(await machine.olm.getDevice(new UserId(machine.me), new DeviceId(deviceId)), (device) => {
          if (device) return device.requestVerification(methods(options));
          throw new Error(`The account has no device ${deviceId} with encryption keys.`);
        }));
    const id = this.#register(request);
    await machine.send(outgoing);
    return id;
  }

  async requestUser(roomId: string, userId: string, options: VerificationOptions): Promise<string> {
    const machine = this.#machine;
    await machine.queryKeys([userId]);
    return withIdentity(machine, userId, async (identity) => {
      if (!(identity instanceof OtherUserIdentity))
        throw new Error(`${userId} cannot be verified: they have no identity, or are this user.`);
      const body = {
        ...(JSON.parse(identity.verificationRequestContent(methods(options))) as Content),
        msgtype: REQUEST,
      };
      const sent = await machine.request(sendMessage({ roomId, eventType: "m.room.message", txnId: randomId(), body }));
      return this.#register(
        identity.requestVerification(new RoomId(roomId), new EventId(sent.event_id), methods(options)),
      );
    });
  }

  async accept(id: string, options: VerificationOptions): Promise<void> {
    await this.#machine.send(this.#request(id).acceptWithMethods(methods(options)) ?? this.#throwWrongPhase(id));
  }

  async startEmoji(id: string): Promise<void> {
    const request = this.#request(id);
    // Both sides may start at once.
    if (this.#flowOf(request) instanceof Sas) return;
    const [flow, outgoing] = (await request.startSas()) ?? this.#throwWrongPhase(id);
    flow.free();
    await this.#machine.send(outgoing);
  }

  async scan(id: string, bytes: readonly number[]): Promise<void> {
    const request = this.#request(id);
    let code: Qr;
    try {
      code = await request.scanQrCode(QrCodeScan.fromBytes(Uint8ClampedArray.from(bytes)));
    } catch {
      throw new Error("That QR code is not the one for this verification. Scan the code on the other device.");
    }
    await useAndFree(code, () => this.#machine.send(code.reciprocate()));
  }

  async confirm(id: string): Promise<void> {
    const flow = this.#flowOf(this.#request(id));
    if (flow instanceof Sas && flow.canBePresented())
      for (const outgoing of await flow.confirm()) await this.#machine.send(outgoing);
    else await this.#machine.send((flow instanceof Qr && flow.confirmScanning()) || this.#throwWrongPhase(id));
  }

  async cancel(id: string, isMismatch: boolean): Promise<void> {
    const request = this.#request(id);
    const flow = isMismatch ? this.#flowOf(request) : undefined;
    await this.#machine.send(
      flow ? flow.cancelWithCode(flow instanceof Sas ? "m.mismatched_sas" : "m.key_mismatch") : request.cancel(),
    );
  }

  /** Takes the steps that need no user, and writes the state down for every tab. */
  async update(): Promise<void> {
    const machine = this.#machine;
    const requests = this.#requests;
    this.#registerAll();
    for (const id of [...requests.keys()].slice(0, -MAX_VERIFICATIONS)) this.#forget(id);
    if (requests.size === 0 && this.#interrupted) return;

    const interrupted = this.#interrupted ?? (await this.#takeOver());
    const list = interrupted.filter(({ id }) => !requests.has(id));
    const rooms: Record<string, string> = {};
    for (const request of requests.values()) {
      await this.#advance(request);
      const verification = describeVerification(request, this.#flows.get(request.flowId));
      if (verification.phase === "done" && !this.#done.has(verification.id)) {
        await this.#onDone(verification.userId);
        this.#done.add(verification.id);
      }
      list.push(verification);
      const roomId = request.roomId?.toString();
      if (roomId !== undefined) rooms[verification.id] = roomId;
    }
    await machine.write(async (writer) => {
      if (!isEqual(list, (await getRecord(writer, "verifications"))?.list ?? []))
        putRecord(writer, "verifications", { list, rooms });
    });
    this.#interrupted = interrupted;
    this.isUnderWay = list.some(isOpen);
  }

  close(): void {
    for (const id of this.#requests.keys()) this.#forget(id);
  }

  /** Goes on with what the last leader left open if the library still has it, as with keys in memory. Cancels the rest. */
  async #takeOver(): Promise<Verification[]> {
    const machine = this.#machine;
    const stored = await machine.read((reader) => getRecord(reader, "verifications"));
    const open = stored?.list.filter(isOpen) ?? [];
    for (const { userId } of open) this.#partners.add(userId);
    this.#registerAll();
    const lost = open.filter(({ id }) => !this.#requests.has(id));
    return Promise.all(lost.map((one) => cancelInterrupted(machine, one, stored?.rooms?.[one.id])));
  }

  #registerAll(): void {
    for (const user of userIds(this.#partners)) {
      for (const request of this.#machine.olm.getVerificationRequests(user)) this.#register(request);
    }
  }

  async #advance(request: VerificationRequest): Promise<void> {
    const theirs = request.theirSupportedMethods ?? [];
    // There is no code to show while neither side trusts the identity.
    if (request.phase() === VerificationRequestPhase.Ready && theirs.includes(VerificationMethod.QrCodeScanV1))
      (await request.generateQrCode())?.free();
    const flow = this.#flowOf(request);
    // `accept` returns nothing unless the other side has just started SAS. `weStarted` cannot tell that, since it is
    // about the request.
    if (flow instanceof Sas) await this.#machine.send(flow.accept());
  }

  /** Keeps one object for each request. The library makes a new one each time it is asked, and each has to be freed. */
  #register(request: VerificationRequest): string {
    const id = request.flowId;
    if (this.#requests.has(id)) request.free();
    else this.#requests.set(id, request);
    return id;
  }

  /** The request's SAS or QR flow. The latest is saved, since the library no longer returns one that has ended. */
  #flowOf(request: VerificationRequest): Sas | Qr | undefined {
    const flow = request.getVerification();
    if (!flow) return undefined;
    this.#flows.get(request.flowId)?.free();
    this.#flows.set(request.flowId, flow);
    return flow;
  }

  #forget(id: string): void {
    this.#requests.get(id)?.free();
    this.#flows.get(id)?.free();
    for (const collection of [this.#requests, this.#flows, this.#done]) collection.delete(id);
  }

  #request(id: string): VerificationRequest {
    const request = this.#requests.get(id);
    if (request) return request;
    throw new Error(`There is no verification ${id}. One ends when the tab that leads is closed, so start another.`);
  }

  #throwWrongPhase(id: string): never {
    throw new Error(`Verification ${id} is not in a phase where that can be done.`);
  }
}

function isOpen({ phase }: Verification): boolean {
  return phase !== "done" && phase !== "cancelled";
}

function methods({ canScan }: VerificationOptions): VerificationMethod[] {
  const always = [VerificationMethod.SasV1, VerificationMethod.QrCodeShowV1, VerificationMethod.ReciprocateV1];
  return canScan ? [...always, VerificationMethod.QrCodeScanV1] : always;
}
