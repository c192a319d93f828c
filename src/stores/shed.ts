import type { Writer } from "../storage/ledger.js";
import { trimLogs } from "./log/trim.js";
import { RoomWriter } from "./room-writer.js";

/** Drops all history but the newest of each room. The room list and the sync token stay. */
export async function shedHistory(writer: Writer): Promise<void> {
  for (const { id } of await writer.list("summaries", "")) {
    const target = await RoomWriter.open(writer, id);
    trimLogs(target.log, 0);
    await target.save();
  }
}
