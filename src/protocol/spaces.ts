import { isRoomId, isServerName } from "./identifier-grammar.js";
import { arrayAt, at, compact, compareText, numberAt, stringAt } from "./json.js";

export const SPACE_CHILD = "m.space.child";
export const SPACE_PARENT = "m.space.parent";

export interface SpaceChild {
  readonly id: string;
  readonly via: readonly string[];
  readonly suggested: boolean;
  readonly order?: string;
}

export function isSpaceOrder(value: unknown): value is string {
  return typeof value === "string" && /^[ -~]{1,50}$/.test(value);
}

/** The servers in a space's child or parent event. The link is valid only while there is one. */
export function viaIn(event: unknown): string[] {
  return arrayAt(event, "content", "via").filter(isServerName);
}

/** From a space's `m.space.child` events: by `order`, and then those without one, oldest first. */
export function childrenIn(events: readonly unknown[]): SpaceChild[] {
  const links = events.flatMap((event) => {
    const [id, via, order] = [stringAt(event, "state_key"), viaIn(event), at(event, "content", "order")];
    if (at(event, "type") !== SPACE_CHILD || !isRoomId(id) || via.length === 0) return [];
    const suggested = at(event, "content", "suggested") === true;
    const child = compact({ id, via, suggested, order: isSpaceOrder(order) ? order : undefined });
    return { child, rank: child.order ?? "\x7f", time: numberAt(event, "origin_server_ts") ?? 0 };
  });
  return links
    .sort((a, b) => compareText(a.rank, b.rank) || a.time - b.time || compareText(a.child.id, b.child.id))
    .map(({ child }) => child);
}
