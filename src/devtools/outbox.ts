import { blockerIn, type Blocker } from "../outbox/blockers.js";
import { SINGLETON_KEY, type OutboxEntry } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import type { SyncStatus } from "../stores/context.js";

export interface WaitingEntry extends Pick<OutboxEntry, "key" | "type" | "state"> {
  readonly room: string;
  readonly reason: string;
}

const BLOCKERS: Record<Blocker, string> = {
  "pending-change": "Sync has yet to confirm a change to who can read the room.",
  provisional: "Sync has yet to catch up with the room.",
  invited: "The invite has not been accepted.",
  "not-joined": "The user has not joined the room.",
  left: "The user has left the room.",
};

/** The outbox of every room, with why each entry is still in it. */
export async function readWaiting(reader: Reader, sync: SyncStatus): Promise<WaitingEntry[]> {
  const [entries, account] = await Promise.all([reader.list("outbox", ""), reader.get("session", SINGLETON_KEY)]);
  const reasonOf = async (entry: OutboxEntry): Promise<string> => {
    const { roomId, state, error, upload } = entry;
    if (state === "sent") return "The server has it, and sync has yet to bring it back.";
    if (state === "failed") return `It failed, until it is retried or discarded. ${error?.message ?? ""}`;
    const first = entries.find((other) => other.roomId === roomId && other.state !== "sent");
    if (first && first !== entry) return `It is behind an earlier ${first.type}, which is ${first.state}.`;
    if (error && !entry.isRetrying) return error.message;
    if (account && account.status !== "signed-in") return `The session is ${account.status}.`;
    if (state === "queued" && sync.status !== "live")
      return `Sync is ${sync.status}, and sending waits until it is live.`;
    if (error) return `It will be tried again. ${error.message}`;
    const blocker = await blockerIn(reader, roomId);
    if (blocker) return BLOCKERS[blocker];
    if (upload) return "Its file is being uploaded.";
    if (state === "sending") return "The server has yet to answer.";
    const isEncrypted = (await reader.get("summaries", roomId))?.encryption === "on";
    return isEncrypted ? "It is being encrypted, or is about to be tried again." : "It is about to be tried.";
  };
  return Promise.all(
    entries.map(async (entry) => {
      const { key, type, state, roomId } = entry;
      const room = (await reader.get("summaries", roomId))?.name ?? roomId;
      return { key, type, state, room, reason: await reasonOf(entry) };
    }),
  );
}
