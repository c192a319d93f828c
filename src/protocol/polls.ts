import type { Content, RoomEvent } from "./events.js";
import { arrayAt, at, numberAt, objectAt, stringAt } from "./json.js";

// MSC3381. No room version allows its stable names yet, so we send the unstable ones and read both.

export const POLL_START = "org.matrix.msc3381.poll.start";
export const POLL_RESPONSE = "org.matrix.msc3381.poll.response";
export const POLL_END = "org.matrix.msc3381.poll.end";
export const POLL_STARTS = [POLL_START, "m.poll.start"];
export const POLL_RESPONSES = [POLL_RESPONSE, "m.poll.response"];
export const POLL_ENDS = [POLL_END, "m.poll.end"];
export const POLL_TEXT = "org.matrix.msc1767.text";
export const DISCLOSED = "org.matrix.msc3381.poll.disclosed";
export const UNDISCLOSED = "org.matrix.msc3381.poll.undisclosed";
export const MAX_ANSWERS = 20;

export interface PollAnswer {
  readonly id: string;
  readonly text: string;
}

/** What a poll's start event, or an edit of it, asks. */
export interface PollDefinition {
  readonly question: string;
  readonly answers: readonly PollAnswer[];
  readonly maxSelections: number;
  /** Whether the tally shows while the poll is open. */
  readonly disclosed: boolean;
}

export function isPollStart(event: Pick<RoomEvent, "type" | "state_key">): boolean {
  return POLL_STARTS.includes(event.type) && event.state_key === undefined;
}

function pollBlock(content: Content): Content | undefined {
  return [...POLL_STARTS, "m.poll"].map((name) => objectAt(content, name)).find(Boolean);
}

/** The plain text of an extensible event's block, in any of the forms that MSC1767 has had. */
function textOf(block: unknown): string | undefined {
  return [POLL_TEXT, "m.text", "org.matrix.msc1767.message", "body"]
    .map((name) => {
      const plain = arrayAt(block, name).find((form) => (at(form, "mimetype") ?? "text/plain") === "text/plain");
      return stringAt(block, name) ?? stringAt(plain, "body");
    })
    .find(Boolean);
}

/** A poll's content has no `body`. This stands in for it, as in a quote. */
export function pollQuestion(content: Content): string | undefined {
  return textOf(pollBlock(content)?.question);
}

/** `undefined` if there is no question, or no answer that could be chosen. */
export function parsePoll(content: Content): PollDefinition | undefined {
  const block = pollBlock(content);
  const answers = new Map<string, PollAnswer>();
  for (const answer of arrayAt(block, "answers").slice(0, MAX_ANSWERS)) {
    const [id, text] = [stringAt(answer, "id") ?? stringAt(answer, "m.id"), textOf(answer)];
    if (id && text && !answers.has(id)) answers.set(id, { id, text });
  }
  const question = pollQuestion(content);
  if (!question || answers.size === 0) return undefined;
  return {
    question,
    answers: [...answers.values()],
    maxSelections: Math.max(1, Math.trunc(numberAt(block, "max_selections") ?? 1)),
    disclosed: [DISCLOSED, "m.disclosed", "m.poll.disclosed"].includes(stringAt(block, "kind") ?? ""),
  };
}

/** The IDs that a vote counts for. One unknown answer spoils it all, even beyond `maxSelections`, as in both peer SDKs. */
export function selectionsOf(response: Content, { answers, maxSelections }: PollDefinition): Set<string> {
  const given = [...POLL_RESPONSES.map((name) => at(response, name, "answers")), response["m.selections"]].find(
    Array.isArray,
  );
  const isValid = given?.every((one) => answers.some(({ id }) => id === one));
  return new Set(isValid ? (given as string[]).slice(0, maxSelections) : []);
}
