import type { CachePolicy } from "../reactive/database.js";
import { SINGLETON_KEY } from "../storage/records.js";
import { addressOf, type Writer } from "../storage/transaction.js";
import { DIRECT, IGNORED_USERS } from "./account-data.js";
import { RoomWriter } from "./room-writer.js";
import { trimLogs } from "./trim.js";

export const CACHE_POLICY: CachePolicy = {
  hot: [
    addressOf("session", SINGLETON_KEY),
    addressOf("sync", SINGLETON_KEY),
    addressOf("accountData", DIRECT),
    addressOf("accountData", IGNORED_USERS),
  ],
  evict: evictHistory,
};

/** Drops all history but the newest of each room. The room list and the sync token stay. */
async function evictHistory(writer: Writer): Promise<void> {
  for (const { id } of await writer.list("summaries", "")) {
    const target = await RoomWriter.open(writer, id);
    trimLogs(target.log, 0);
    await target.save();
  }
}
