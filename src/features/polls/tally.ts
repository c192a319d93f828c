import { ENCRYPTED, type RoomEvent } from "../../protocol/events.js";
import {
  isPollStart,
  parsePoll,
  POLL_ENDS,
  POLL_RESPONSES,
  selectionsOf,
  type PollDefinition,
} from "../../protocol/polls.js";
import { levelAt, powerLevelOf, type PowerState } from "../../protocol/power-levels.js";
import { isAggregated, shownContent } from "../../protocol/relations.js";
import type { Relations } from "../../stores/timeline/relations.js";

export interface PollAnswerTally {
  readonly id: string;
  readonly text: string;
  /** 0 while an undisclosed poll is open. */
  readonly votes: number;
  readonly mine: boolean;
}

export interface Poll {
  readonly question: string;
  readonly answers: readonly PollAnswerTally[];
  readonly maxSelections: number;
  /** Whether the tally shows while the poll is open. */
  readonly disclosed: boolean;
  readonly ended: boolean;
  readonly edited: boolean;
  /** How many users have a vote that counts. */
  readonly voters: number;
  /** How many events that may be votes cannot be decrypted. The tally lacks them. */
  readonly unreadable: number;
  /** It is open, and the user made it or may delete other people's messages. */
  readonly canEnd: boolean;
}

export interface Tally {
  readonly poll: Poll;
  readonly definition: PollDefinition;
  /** The event that ended it. */
  readonly end: RoomEvent | undefined;
}

/** Applies MSC3381's rules. `undefined` if `start` is not a poll that can be shown. */
export function tally(start: RoomEvent, relations: Relations, power: PowerState, me: string): Tally | undefined {
  const original =
    isPollStart(start) && !isAggregated(start) && !relations.isIgnored(start) && parsePoll(start.content);
  if (!original) return undefined;
  const mayEnd = (userId: string): boolean =>
    userId === start.sender || powerLevelOf(power, userId) >= (levelAt(power, "redact") ?? 50);
  const references = relations.childrenOf(start, "m.reference").filter((event) => event.state_key === undefined);
  const end = references.find((event) => POLL_ENDS.includes(event.type) && mayEnd(event.sender));
  // What bears the same time as the end still counts.
  const isInTime = (event: RoomEvent): boolean =>
    !end || relations.compare(event, end) < 0 || event.origin_server_ts === end.origin_server_ts;

  const edits = relations.editsOf(start).filter(isInTime);
  const edited = edits.map((edit) => parsePoll(shownContent(start, edit))).findLast(Boolean);
  const definition = edited ?? original;
  const counted = references.filter(isInTime);
  const latest = new Map(counted.filter(({ type }) => POLL_RESPONSES.includes(type)).map((one) => [one.sender, one]));
  const votes = new Map(Array.from(latest, ([sender, { content }]) => [sender, selectionsOf(content, definition)]));
  const cast = [...votes.values()].filter(({ size }) => size > 0);

  const isShown = definition.disclosed || end !== undefined;
  const poll: Poll = {
    ...definition,
    answers: definition.answers.map(({ id, text }) => ({
      id,
      text,
      votes: isShown ? cast.filter((ids) => ids.has(id)).length : 0,
      mine: votes.get(me)?.has(id) ?? false,
    })),
    ended: end !== undefined,
    edited: edited !== undefined,
    voters: cast.length,
    unreadable: counted.filter((event) => event.type === ENCRYPTED && event.encryption?.unreadable).length,
    canEnd: !end && mayEnd(me),
  };
  return { poll, definition, end };
}
