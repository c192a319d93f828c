import { getJoinedMembersByRoom } from "../api/index.js";
import { ForbiddenError, isTransient, MatrixError } from "../http/errors.js";
import { hasLeft } from "../log/membership.js";
import type { Reader } from "../storage/transaction.js";
import type { StoreContext } from "../stores/context.js";
import { hasPendingChange } from "./pending-changes.js";

/** Why nothing can be sent to a room yet, going by its stored state. */
export type Blocker = "pending-change" | "provisional" | "invited" | "not-joined" | "left";

/** A send cannot go yet, through no fault of its own. */
export class SendWaitingError extends Error {
  override readonly name = "SendWaitingError";

  constructor(
    message: string,
    /** Whether sync will end the wait. Otherwise only the user can, so it may last for ever. */
    readonly awaitsSync: boolean,
  ) {
    super(message);
  }
}

export async function blockerIn(reader: Reader, roomId: string): Promise<Blocker | undefined> {
  if (await hasPendingChange(reader, roomId)) return "pending-change";
  const summary = await reader.get("summaries", roomId);
  // Who may have a room's key is known only once the room is stored.
  if (summary?.isProvisional && (summary.membership !== "join" || summary.encryption !== "off")) return "provisional";
  if (summary?.membership === "join") return undefined;
  if (summary && hasLeft(summary)) return "left";
  return summary?.encryption === "unknown" ? "invited" : "not-joined";
}

/**
 * Turns a blocker into an error: a reason to wait, or a refusal. Sync may lag behind a join, so only the server can
 * confirm that the user is not in the room.
 */
export async function explainBlocker(
  { request }: Pick<StoreContext, "request">,
  roomId: string,
  blocker: Blocker,
  signal: AbortSignal,
): Promise<Error> {
  if (blocker === "pending-change")
    return new SendWaitingError(`Waiting for sync to confirm a change to who can read ${roomId}.`, true);
  if (blocker === "provisional") return new SendWaitingError(`Waiting for sync to catch up with ${roomId}.`, true);
  const untilJoined = new SendWaitingError(`Waiting until you have joined ${roomId}.`, false);
  if (blocker === "invited") return untilJoined;
  try {
    await request(getJoinedMembersByRoom({ roomId }), { signal, retries: 0 });
    return new SendWaitingError(`Waiting for sync to show that you have joined ${roomId}.`, true);
  } catch (error) {
    if (!(error instanceof MatrixError) || isTransient(error) || error.status === 401) throw error;
    if (blocker !== "left" && error.status !== 403) return untilJoined;
    const message = `You are not in ${roomId}, so nothing was sent. Join it, and then retry.`;
    return new ForbiddenError(message, 403, { errcode: "M_FORBIDDEN" });
  }
}
