import type { Content } from "./events.js";
import { matchesGlob } from "./glob.js";
import { serverNameOf } from "./identifier-grammar.js";
import { compareText, stringsAt } from "./json.js";

const MODERATOR = 50;

/** Up to three servers that are likely to stay in a room: its most powerful member's, then those with most members. */
export function routingServers(
  joined: readonly { readonly userId: string; readonly powerLevel: number }[],
  acl: Content | undefined,
): string[] {
  const servers = new Map<string, { name: string; members: number; power: number }>();
  for (const { userId, powerLevel } of joined) {
    const name = serverNameOf(userId);
    if (name === undefined) continue;
    const { members = 0, power = powerLevel } = servers.get(name) ?? {};
    servers.set(name, { name, members: members + 1, power: Math.max(power, powerLevel) });
  }
  const ranked = [...servers.values()]
    .filter(({ name }) => isDurable(name.replace(/:\d+$/, ""), acl))
    .sort((a, b) => b.members - a.members || compareText(a.name, b.name));
  const highest = ranked.reduce((most, { power }) => Math.max(most, power), MODERATOR);
  const first = ranked.filter(({ power }) => power === highest).slice(0, 1);
  return [...new Set([...first, ...ranked])].slice(0, 3).map(({ name }) => name);
}

/** Whether a host suits `via`: the ACL allows it, and it is not an IP address, which cannot move with its server. */
function isDurable(host: string, acl: Content | undefined): boolean {
  if (/^(\[.*\]|[\d.]+)$/.test(host)) return false;
  const isIn = (list: string): boolean => stringsAt(acl, list).some((pattern) => matchesGlob(host, pattern));
  return !acl || (isIn("allow") && !isIn("deny"));
}
