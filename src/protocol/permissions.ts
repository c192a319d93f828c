import { serverNameOf } from "./identifier-grammar.js";
import { levelAt, powerLevelOf, type PowerState } from "./power-levels.js";
import { roomVersionOf } from "./room-version.js";

/** A user ID, or a member from `members$`, whose membership then counts too. */
export type PermissionTarget = string | { readonly userId: string; readonly membership: string };

/** What the room's rules let the user do. Outside a joined room, nothing. */
export interface Permissions {
  /** `Infinity` for a room's creators from room version 12. */
  readonly powerLevel: number;
  /** Default: `m.room.message`. */
  readonly canSend: (type?: string) => boolean;
  readonly canSetState: (type: string, stateKey?: string) => boolean;
  /** An event by `sender`. Without one: other people's events. */
  readonly canRedact: (sender?: string) => boolean;
  /** Without a target, these four say whether the user's level is enough for someone of lower rank. */
  readonly canInvite: (target?: PermissionTarget) => boolean;
  readonly canKick: (target?: PermissionTarget) => boolean;
  readonly canBan: (target?: PermissionTarget) => boolean;
  readonly canUnban: (target?: PermissionTarget) => boolean;
  readonly canSetPowerLevel: (userId: string, level: number) => boolean;
  /** Whether a mention of the whole room would notify. */
  readonly canNotifyRoom: () => boolean;
}

export interface PermissionContext extends PowerState {
  readonly me: string;
  readonly isJoined: boolean;
  readonly isEncrypted: boolean;
}

export function permissionsOf(context: PermissionContext): Permissions {
  const { me, isJoined, isEncrypted, create } = context;
  const mine = powerLevelOf(context, me);
  const reaches = (fallback: number, ...keys: string[]): boolean =>
    isJoined && mine >= (levelAt(context, ...keys) ?? fallback);
  const outranks = (target?: PermissionTarget): boolean =>
    target === undefined || mine > powerLevelOf(context, typeof target === "string" ? target : target.userId);
  const isIn = (target: PermissionTarget | undefined, ...memberships: string[]): boolean =>
    typeof target !== "object" || memberships.includes(target.membership);

  const canSend = (type = "m.room.message"): boolean => {
    // In an encrypted room the server sees only `m.room.encrypted`, except for redactions and reactions, which go
    // unencrypted.
    const sent = isEncrypted && type !== "m.room.redaction" && type !== "m.reaction" ? "m.room.encrypted" : type;
    return reaches(levelAt(context, "events_default") ?? 0, "events", sent);
  };
  const canSetState = (type: string, stateKey = ""): boolean => {
    if (!isJoined || type === "m.room.create") return false;
    if (type === "m.room.member") return stateKey === me;
    if (type === "m.room.third_party_invite") return reaches(0, "invite");
    if (type === "m.room.aliases" && (roomVersionOf(create) ?? 1) < 6) return stateKey === serverNameOf(me);
    if (stateKey.startsWith("@") && stateKey !== me) return false;
    return reaches(levelAt(context, "state_default") ?? 50, "events", type);
  };
  return {
    powerLevel: mine,
    canSend,
    canSetState,
    canRedact: (sender) => canSend("m.room.redaction") && (sender === me || reaches(50, "redact")),
    canInvite: (target) => reaches(0, "invite") && isIn(target, "invite", "knock", "leave"),
    canKick: (target) => reaches(50, "kick") && outranks(target) && isIn(target, "join", "invite", "knock"),
    canBan: (target) => reaches(50, "ban") && outranks(target),
    canUnban: (target) => reaches(50, "ban") && reaches(50, "kick") && outranks(target) && isIn(target, "ban"),
    canSetPowerLevel(userId, level) {
      if (!canSetState("m.room.power_levels") || !Number.isSafeInteger(level)) return false;
      if (powerLevelOf(context, userId) === Infinity) return false;
      // The auth rule compares the user's own entry in `users`, so a high `users_default` protects nobody.
      const entry = levelAt(context, "users", userId);
      return level === entry || (level <= mine && (userId === me || entry === undefined || entry < mine));
    },
    canNotifyRoom: () => canSend() && reaches(50, "notifications", "room"),
  };
}
