import type { Member } from "matrix-stores";

export const ROLES: Readonly<Record<number, string>> = { 0: "Member", 50: "Moderator", 100: "Admin" };

const OUTSIDE: Readonly<Record<string, string>> = {
  invite: "Invited",
  knock: "Asks to join",
  ban: "Banned",
  leave: "Left",
};

export function roleName(level: number): string {
  return level === Infinity ? "Creator" : (ROLES[level] ?? `Level ${level}`);
}

export function standingOf({ membership, powerLevel }: Member): string {
  return OUTSIDE[membership] ?? roleName(powerLevel);
}
