// MSC3381's rules, over plain events. It shares no code with the library.

export const START = "org.matrix.msc3381.poll.start";
export const RESPONSE = "org.matrix.msc3381.poll.response";
export const END = "org.matrix.msc3381.poll.end";
export const TEXT = "org.matrix.msc1767.text";

/** An event, decrypted if need be. */
export interface PollEvent {
  readonly type: string;
  readonly sender: string;
  readonly time: number;
  readonly content: object;
  readonly relation: string | undefined;
  readonly wasEncrypted: boolean;
}

/** `undefined` if it is no vote. */
export const choicesOf = ({ type, content }: Pick<PollEvent, "type" | "content">): string[] | undefined =>
  ({ [RESPONSE]: content[RESPONSE]?.answers, "m.poll.response": content["m.selections"] })[type];

/** What `me` must be shown of a poll. `levels` is the content of the room's power levels. */
export function tally(start: PollEvent, related: readonly PollEvent[], levels, me: string) {
  const mayEnd = (userId: string) =>
    userId === start.sender || (levels.users?.[userId] ?? levels.users_default ?? 0) >= (levels.redact ?? 50);
  const ends = related.filter(({ type, sender }) => type === END && mayEnd(sender));
  const closedAt = Math.min(...ends.map(({ time }) => time));
  const newestFirst = related.filter(({ time }) => time <= closedAt).sort((a, b) => b.time - a.time);
  const edit = newestFirst.find(
    ({ relation, sender, wasEncrypted }) =>
      relation === "m.replace" && sender === start.sender && (wasEncrypted || !start.wasEncrypted),
  );
  const { question, answers, kind, max_selections: most } = (edit?.content["m.new_content"] ?? start.content)[START];

  const ballots = new Map<string, string[]>();
  for (const event of newestFirst) {
    const choices = choicesOf(event);
    if (!choices || ballots.has(event.sender)) continue;
    const isSpoiled = choices.some((choice) => !answers.some(({ id }) => id === choice));
    ballots.set(event.sender, isSpoiled ? [] : choices.slice(0, most));
  }
  const [ended, disclosed] = [ends.length > 0, kind === "org.matrix.msc3381.poll.disclosed"];
  return {
    question: question[TEXT],
    answers: answers.map(({ id, [TEXT]: text }) => ({
      id,
      text,
      votes: ended || disclosed ? [...ballots.values()].filter((ballot) => ballot.includes(id)).length : 0,
      mine: ballots.get(me)?.includes(id) ?? false,
    })),
    maxSelections: most,
    disclosed,
    ended,
    edited: edit !== undefined,
    voters: [...ballots.values()].filter((ballot) => ballot.length > 0).length,
    canEnd: !ended && mayEnd(me),
  };
}
