import { Entities, serverNamesOf } from "../protocol/bans.js";
import type { Content } from "../protocol/events.js";
import { entriesAt, stringsAt } from "../protocol/json.js";

export type BanKind = "user" | "server" | "room";

/** A record is read far more often than it changes, and keeps its identity meanwhile. */
const indexes = new WeakMap<Content, Partial<Record<BanKind, Entities>>>();

/**
 * Whom the user does not want to see. It holds the users of `m.ignored_user_list`, and `has` is also true for whoever
 * their policy lists ban. Those cannot be listed, since a rule can be a glob.
 */
export class IgnoredUsers extends Set<string> {
  readonly #bans: Content | undefined;

  /** `bans` has the banned entities of each kind, and the user's own ID as `me`. */
  constructor(list?: Content, bans?: Content) {
    super(entriesAt(list, "ignored_users").map(([userId]) => userId));
    this.#bans = bans;
  }

  override has(userId: string): boolean {
    if (super.has(userId)) return true;
    if (!this.#bans || userId === this.#bans.me) return false;
    return this.bans("user", [userId]) || this.bans("server", serverNamesOf(userId));
  }

  /** The server withholds these users' events. It knows nothing of policy lists. */
  isWithheld(userId: string): boolean {
    return super.has(userId);
  }

  bans(kind: BanKind, names: readonly string[]): boolean {
    const bans = this.#bans;
    if (!bans) return false;
    const index = indexes.get(bans) ?? {};
    indexes.set(bans, index);
    const entities = (index[kind] ??= new Entities(stringsAt(bans, kind)));
    return names.some((name) => entities.matching(name).length > 0);
  }
}
