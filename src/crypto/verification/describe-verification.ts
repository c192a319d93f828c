import {
  QrState,
  Sas,
  VerificationMethod,
  VerificationRequestPhase,
  type Qr,
  type VerificationRequest,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import { compact } from "../../protocol/json.js";
import type { Verification } from "./verification-state.js";

/** The library's state of a verification, as plain data. */
export function describeVerification(request: VerificationRequest, flow: Sas | Qr | undefined): Verification {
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
