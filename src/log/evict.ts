import type { CachePolicy } from "../reactive/database.js";
import { SINGLETON_KEY } from "../storage/records.js";
import { addressOf, type Writer } from "../storage/transaction.js";
import { BANS, DIRECT, IGNORED_USERS } from "./account-data.js";
import { HANDLERS } from "./backlog.js";
import { trimLogs } from "./reducers/trim.js";
import { updateRoom } from "./update-room.js";

export const CACHE_POLICY: CachePolicy = {
  hot: [
    addressOf("session", SINGLETON_KEY),
    addressOf("sync", SINGLETON_KEY),
    addressOf("accountData", DIRECT),
    addressOf("accountData", IGNORED_USERS),
    addressOf("accountData", BANS),
    addressOf("encryption", HANDLERS),
  ],
  evict: trimEveryRoom,
};

/** Drops all history but the newest of each room. The room list and the sync token stay. */
async function trimEveryRoom(writer: Writer): Promise<void> {
  for (const { id } of await writer.list("summaries", ""))
    await updateRoom(writer, id, (records) => trimLogs(records, 0));
}
