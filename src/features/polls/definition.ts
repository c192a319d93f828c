import type { Content } from "../../protocol/events.js";
import { randomId } from "../../protocol/identifiers.js";
import { isObject, stringAt } from "../../protocol/json.js";
import {
  DISCLOSED,
  MAX_ANSWERS,
  POLL_START,
  POLL_TEXT,
  UNDISCLOSED,
  type PollAnswer,
  type PollDefinition,
} from "../../protocol/polls.js";

export interface PollChange {
  readonly question?: string;
  /** An answer keeps its ID, and so its votes, if its text is the same. To reword one, give it as `{ id, text }`. */
  readonly answers?: readonly (string | { readonly id: string; readonly text: string })[];
  /** How many answers one user may choose. Default: 1. */
  readonly maxSelections?: number;
  /** Whether the tally shows while the poll is open. Default: true. */
  readonly disclosed?: boolean;
}

/** Checks what an app asks for. What it leaves out stays as in `before`. */
export function define(change: PollChange, before?: PollDefinition): PollDefinition {
  if (typeof change !== "object" || change === null) throw new TypeError("A poll is { question, answers }.");
  const {
    question = before?.question,
    answers = before?.answers,
    maxSelections = before?.maxSelections ?? 1,
    disclosed = before?.disclosed ?? true,
  } = change;
  if (!isText(question)) throw new TypeError("A poll's question must be a string that is not blank.");
  if (!Array.isArray(answers) || answers.length === 0 || answers.length > MAX_ANSWERS)
    throw new TypeError(`A poll's answers must be an array of 1 to ${MAX_ANSWERS}.`);
  if (!Number.isSafeInteger(maxSelections) || maxSelections < 1)
    throw new TypeError("A poll's maxSelections must be a whole number, and at least 1.");
  if (typeof disclosed !== "boolean") throw new TypeError("A poll's disclosed must be true or false.");
  return { question, answers: withIds(answers, before?.answers ?? []), maxSelections, disclosed };
}

function withIds(answers: readonly unknown[], before: readonly PollAnswer[]): PollAnswer[] {
  const given = answers.flatMap((answer) => stringAt(answer, "id") || []);
  const taken = new Set(given);
  if (taken.size < given.length) throw new TypeError("Two answers of a poll have the same ID.");
  return Array.from(answers, (answer) => {
    const text = isObject(answer) ? answer.text : answer;
    if (!isText(text)) throw new TypeError("Each answer of a poll must be a string that is not blank.");
    const id =
      stringAt(answer, "id") || before.find((old) => old.text === text && !taken.has(old.id))?.id || randomId();
    taken.add(id);
    return { id, text };
  });
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value.trim() !== "";
}

export function startContent({ question, answers, maxSelections, disclosed }: PollDefinition): Content {
  return {
    [POLL_TEXT]: [question, ...answers.map(({ text }, index) => `${index + 1}. ${text}`)].join("\n"),
    [POLL_START]: {
      kind: disclosed ? DISCLOSED : UNDISCLOSED,
      max_selections: maxSelections,
      question: { [POLL_TEXT]: question },
      answers: answers.map(({ id, text }) => ({ id, [POLL_TEXT]: text })),
    },
  };
}
