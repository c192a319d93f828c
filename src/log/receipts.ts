import type { Receipt, RoomRecord } from "../storage/records.js";
import type { Reader } from "../storage/transaction.js";
import { withLoading } from "./load-room.js";
import { PagedMap } from "./paged-map.js";

/** A user has one receipt of each type for each thread, and one for no thread. */
export function receiptKey({ userId, type, thread }: Pick<Receipt, "userId" | "type" | "thread">): string {
  return JSON.stringify([userId, type, thread]);
}

export async function readReceipts(reader: Reader, room: RoomRecord | undefined): Promise<Receipt[]> {
  if (!room) return [];
  const receipts = PagedMap.of("receipts", room.receipts);
  return withLoading(reader, room.id, () => allReceipts(receipts));
}

export function allReceipts(receipts: PagedMap<Receipt>): Receipt[] {
  return receipts.pages().flatMap((page) => [...page.values()]);
}
