import type { Membership } from "./events.js";
import { isRoomAlias, isRoomId } from "./identifier-grammar.js";
import { mxcAt } from "./identifiers.js";
import { arrayAt, at, compact, numberAt, stringAt } from "./json.js";

/** What a server tells of a room that we need not be in. */
export interface RoomPreview {
  readonly id: string;
  readonly name?: string;
  readonly alias?: string;
  readonly topic?: string;
  readonly avatarUrl?: string;
  /** Joined members. */
  readonly memberCount: number;
  readonly joinRule: string;
  /** The rooms whose members may join a restricted room. */
  readonly allowedRoomIds: readonly string[];
  readonly isSpace: boolean;
  readonly worldReadable: boolean;
  readonly guestCanJoin: boolean;
  /** The directory does not give these three, and other answers need not. */
  readonly encryptionAlgorithm?: string;
  readonly version?: string;
  readonly membership?: Membership;
}

/** The prefix that some fields had before Matrix 1.15. */
const UNSTABLE_PREFIX = "im.nheko.summary.";
const MEMBERSHIPS = ["join", "invite", "knock", "leave", "ban"] as const;

/** The directory, `hierarchy` and `room_summary` describe a room in the same way. */
export function previewIn(room: unknown): RoomPreview | undefined {
  const [id, alias] = [at(room, "room_id"), at(room, "canonical_alias")];
  if (!isRoomId(id)) return undefined;
  return compact({
    id,
    name: stringAt(room, "name") || undefined,
    alias: isRoomAlias(alias) ? alias : undefined,
    topic: stringAt(room, "topic") || undefined,
    avatarUrl: mxcAt(room, "avatar_url"),
    memberCount: numberAt(room, "num_joined_members") ?? 0,
    joinRule: stringAt(room, "join_rule") ?? "public",
    allowedRoomIds: arrayAt(room, "allowed_room_ids").filter(isRoomId),
    isSpace: at(room, "room_type") === "m.space",
    worldReadable: at(room, "world_readable") === true,
    guestCanJoin: at(room, "guest_can_join") === true,
    encryptionAlgorithm: stringAt(room, "encryption") ?? stringAt(room, `${UNSTABLE_PREFIX}encryption`),
    version:
      stringAt(room, "room_version") ??
      stringAt(room, `${UNSTABLE_PREFIX}room_version`) ??
      stringAt(room, `${UNSTABLE_PREFIX}version`),
    membership: MEMBERSHIPS.find((membership) => membership === at(room, "membership")),
  });
}
