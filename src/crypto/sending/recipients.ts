import { HistoryVisibility } from "@matrix-org/matrix-sdk-crypto-wasm";
import { MEMBER, readRoomState } from "../../log/room-state.js";
import { membershipOf, type Content } from "../../protocol/events.js";
import { isEqual, stringAt } from "../../protocol/json.js";
import type { Reader } from "../../storage/transaction.js";
import { lacksMembers } from "../../stores/members.js";

/** Who gets a room's key, and the room's settings for it. */
export interface Recipients {
  readonly members: readonly string[];
  /** Changes whenever the room's stored members are reset, as after a rejoin. */
  readonly epoch: number | undefined;
  readonly stateRevision: number | undefined;
  /** Lazy loading has left members out. */
  readonly isPartial: boolean;
  readonly visibility: HistoryVisibility;
  readonly settings: Content | undefined;
}

export async function readRecipients(reader: Reader, roomId: string): Promise<Recipients> {
  const state = await readRoomState(reader, roomId);
  const visibility = visibilityOf(
    stringAt((await state.event("m.room.history_visibility"))?.content, "history_visibility"),
  );
  const reading = visibility === HistoryVisibility.Joined ? ["join"] : ["join", "invite"];
  const members = (await state.events(MEMBER)).filter((member) => reading.includes(membershipOf(member) ?? ""));
  const room = await reader.get("rooms", roomId);
  return {
    members: members.map((member) => member.state_key),
    epoch: room?.epoch,
    stateRevision: room?.stateRevision,
    isPartial: lacksMembers(room),
    visibility,
    settings: (await state.event("m.room.encryption"))?.content,
  };
}

export async function areRecipientsCurrent(reader: Reader, roomId: string, recipients: Recipients): Promise<boolean> {
  const { epoch, stateRevision } = (await reader.get("rooms", roomId)) ?? {};
  if (epoch !== recipients.epoch) return false;
  return (
    stateRevision === recipients.stateRevision ||
    isEqual(await readRecipients(reader, roomId), { ...recipients, stateRevision })
  );
}

export function visibilityOf(value: string | undefined): HistoryVisibility {
  if (value === "joined") return HistoryVisibility.Joined;
  if (value === "invited") return HistoryVisibility.Invited;
  return value === "world_readable" ? HistoryVisibility.WorldReadable : HistoryVisibility.Shared;
}
