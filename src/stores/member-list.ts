import { membersOn } from "../log/room-state.js";
import { membershipOf, type StateEvent } from "../protocol/events.js";
import { compact, compareText, isEqual } from "../protocol/json.js";
import { foldName, isJoinedOrInvited, lastNamed, profileOf, type Naming } from "../protocol/names.js";
import { powerLevelOf, type PowerState } from "../protocol/power-levels.js";
import { updateSorted } from "../reactive/sorted.js";
import type { Records } from "../storage/records.js";

export interface Member {
  readonly userId: string;
  /** Followed by the user ID where the name alone could pass for someone else. */
  readonly name: string;
  readonly membership: string;
  /** `Infinity` for a room's creators from room version 12. */
  readonly powerLevel: number;
  readonly avatarUrl?: string;
}

type Page = Records["state"];

export interface MemberSource {
  readonly pages: readonly Page[];
  readonly power: PowerState;
  readonly ignored: ReadonlySet<string>;
}

/** Turns pages of state into the member list, working only on the pages that are new since the last time. */
export class MemberList {
  #pages: readonly Page[] = [];
  #power: PowerState | undefined;
  #ignored: ReadonlySet<string> = new Set();
  readonly #knocking = new Set<string>();
  #list: readonly Member[] = [];
  readonly #events = new Map<string, StateEvent>();
  readonly #members = new Map<string, Member>();
  /** The users with each folded display name, whatever their membership, and how many of them are joined or invited. */
  readonly #byName = new Map<string, { users: Set<string>; activeCount: number }>();
  readonly #naming: Naming;

  constructor(naming: Naming) {
    this.#naming = naming;
  }

  update({ pages, power, ignored }: MemberSource): readonly Member[] {
    const changed = new Map<string, StateEvent | undefined>();
    for (const event of membersIn(this.#pages, pages)) changed.set(event.state_key, undefined);
    for (const event of membersIn(pages, this.#pages)) changed.set(event.state_key, lastNamed(event));
    const stale = new Set(isEqual(power, this.#power) ? [] : this.#members.keys());
    for (const userId of this.#knocking) if (ignored.has(userId) !== this.#ignored.has(userId)) stale.add(userId);
    const before = new Map<string, number>();
    for (const [userId, event] of changed) {
      const previous = this.#events.get(userId);
      if (isEqual(previous, event)) continue;
      stale.add(userId);
      if (previous) this.#index(previous, -1, before);
      if (event) this.#index(event, 1, before);
    }
    // Whether a name is ambiguous depends only on whether none, one or several joined or invited users have it.
    for (const [name, activeCount] of before) {
      const group = this.#byName.get(name);
      if (group && Math.min(activeCount, 2) !== Math.min(group.activeCount, 2))
        for (const userId of group.users) stale.add(userId);
    }
    this.#pages = pages;
    this.#power = power;
    this.#ignored = ignored;
    return (this.#list = this.#rebuild(stale, power));
  }

  #index(event: StateEvent, step: 1 | -1, before: Map<string, number>): void {
    const userId = event.state_key;
    if (step > 0) this.#events.set(userId, event);
    else this.#events.delete(userId);
    if (membershipOf(event) === "knock") this.#knocking[step > 0 ? "add" : "delete"](userId);
    const name = foldName(event);
    if (!name) return;
    const group = this.#byName.get(name) ?? { users: new Set<string>(), activeCount: 0 };
    if (!before.has(name)) before.set(name, group.activeCount);
    group.users[step > 0 ? "add" : "delete"](userId);
    if (isJoinedOrInvited(event)) group.activeCount += step;
    if (group.users.size > 0) this.#byName.set(name, group);
    else this.#byName.delete(name);
  }

  #rebuild(stale: ReadonlySet<string>, power: PowerState): readonly Member[] {
    const removed: Member[] = [];
    const added: Member[] = [];
    for (const userId of stale) {
      const previous = this.#members.get(userId);
      const event = this.#events.get(userId);
      const isHidden = this.#ignored.has(userId) && membershipOf(event) === "knock";
      const next = event && !isHidden ? this.#memberOf(event, power) : undefined;
      if (isEqual(previous, next)) continue;
      if (previous) removed.push(previous);
      if (next) added.push(next);
      if (next) this.#members.set(userId, next);
      else this.#members.delete(userId);
    }
    return updateSorted(this.#list, removed, added, (a, b) => compareText(a.userId, b.userId));
  }

  #memberOf(event: StateEvent, power: PowerState): Member {
    const userId = event.state_key;
    const activeCount = this.#byName.get(foldName(event))?.activeCount ?? 0;
    const profile = profileOf(userId, event, activeCount > Number(isJoinedOrInvited(event)));
    return compact({
      userId,
      name: this.#naming.member(profile),
      membership: membershipOf(event) ?? "leave",
      powerLevel: powerLevelOf(power, userId),
      avatarUrl: profile.avatarUrl,
    });
  }
}

/** The member events in those of `pages` that are not the same in `others`. */
function* membersIn(pages: readonly Page[], others: readonly Page[]): Generator<StateEvent> {
  for (const [index, page] of pages.entries()) {
    if (page !== others[index]) yield* membersOn(page);
  }
}
