import { sendMessage, sendToDevice } from "../../api/index.js";
import type { Call } from "../../protocol/call.js";
import { randomId } from "../../protocol/identifiers.js";
import { compact } from "../../protocol/json.js";
import type { CryptoMachine } from "../olm-machine/crypto-machine.js";
import type { Verification } from "./verification-state.js";

const CODE = "m.unknown_transaction";

/**
 * Cancels a verification whose state went with an earlier leader's memory. Unless the other side is told, it waits for
 * ten minutes, and cancels a new request as a duplicate.
 */
export async function cancelInterrupted(
  machine: CryptoMachine,
  verification: Verification,
  roomId: string | undefined,
): Promise<Verification> {
  const { id, userId, deviceId, isSelf, phase } = verification;
  // A request that we have not accepted is still open to the user's other devices. One that cannot be told times out.
  if (phase !== "incoming") await machine.request(cancellation(verification, roomId)).catch(() => undefined);
  return { ...compact({ id, userId, deviceId, isSelf }), phase: "cancelled", code: CODE, byUs: true };
}

function cancellation({ id, userId, deviceId = "*" }: Verification, roomId: string | undefined): Call<unknown> {
  const event = { eventType: "m.key.verification.cancel", txnId: randomId() };
  const why = { code: CODE, reason: "The device was restarted." };
  if (roomId !== undefined)
    return sendMessage({
      ...event,
      roomId,
      body: { ...why, "m.relates_to": { rel_type: "m.reference", event_id: id } },
    });
  return sendToDevice({ ...event, body: { messages: { [userId]: { [deviceId]: { ...why, transaction_id: id } } } } });
}
