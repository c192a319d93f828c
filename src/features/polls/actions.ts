import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { addOrRetry, addressMessage, type MessageOptions } from "../../outbox/compose.js";
import { inOrder } from "../../outbox/in-order.js";
import { copyContent, type RoomQueue } from "../../outbox/queue.js";
import type { Content, RoomEvent } from "../../protocol/events.js";
import { keyOf } from "../../protocol/identifiers.js";
import { POLL_END, POLL_RESPONSE, POLL_START, POLL_TEXT } from "../../protocol/polls.js";
import { define, startContent, type PollChange } from "./definition.js";
import { checkTarget, readPoll, whyNoPoll } from "./read-poll.js";
import type { Poll, Tally } from "./tally.js";

export interface PollOptions extends PollChange, Pick<MessageOptions, "replyTo" | "thread"> {
  readonly question: string;
  readonly answers: NonNullable<PollChange["answers"]>;
}

/** Queues a poll like any message, and resolves with the item's key. */
export async function sendPoll(room: Room, poll: PollOptions): Promise<string> {
  const content = startContent(define(poll));
  const { replyTo, thread } = poll;
  return inOrder(runtimeOf(room), room.id, [thread, replyTo], async (queue) =>
    queue.add(POLL_START, await addressMessage(queue, content, { replyTo, thread })),
  );
}

/** Casts the user's vote in place of any earlier one. With no answers, it takes the vote back. */
export async function vote(room: Room, poll: string, answerIds: readonly string[]): Promise<string> {
  if (!Array.isArray(answerIds)) throw new TypeError("A vote is an array of answer IDs.");
  const answers = [...new Set<string>(answerIds)];
  return withPoll(room, poll, (queue, { start, definition, end }) => {
    if (end) throw new Error(`The poll ${poll} has ended.`);
    const unknown = answers.findIndex((one) => !definition.answers.some(({ id }) => id === one));
    if (unknown >= 0) throw new TypeError(`"${String(answers[unknown])}" is not the ID of an answer of ${poll}.`);
    if (answers.length > definition.maxSelections)
      throw new TypeError(`The poll ${poll} takes at most ${definition.maxSelections} of its answers.`);
    return addOrRetry(queue, POLL_RESPONSE, { [POLL_RESPONSE]: { answers }, ...relation("m.reference", start) });
  });
}

/** Changes the given fields of the user's own open poll. */
export async function editPoll(room: Room, poll: string, change: PollChange): Promise<string> {
  const copy: PollChange = copyContent(change);
  return withPoll(room, poll, (queue, { start, definition, end }) => {
    if (start.sender !== queue.me) throw new Error(`${poll} cannot be edited: only your own polls can.`);
    if (end) throw new Error(`${poll} cannot be edited: it has ended.`);
    const content = startContent(define(copy, definition));
    const outer = { [POLL_TEXT]: `* ${String(content[POLL_TEXT])}`, "m.mentions": {} };
    return addOrRetry(queue, start.type, { ...outer, "m.new_content": content, ...relation("m.replace", start) });
  });
}

/** Closes a poll. If it has ended already, this resolves with the key of the event that ended it. */
export function endPoll(room: Room, poll: string): Promise<string> {
  return withPoll(room, poll, (queue, { start, poll: shown, end, isWhole }) => {
    if (end) return keyOf(end);
    if (!shown.canEnd) throw new Error(`${poll} can be ended only by its sender, or by someone who may delete it.`);
    const text = ["The poll has ended.", ...(isWhole ? outcomeOf(shown) : [])].join(" ");
    return addOrRetry(queue, POLL_END, { [POLL_END]: {}, [POLL_TEXT]: text, ...relation("m.reference", start) });
  });
}

/** For clients that do not know polls. An undisclosed poll has no tally yet, and so names nothing. */
function outcomeOf({ answers }: Poll): string[] {
  const most = Math.max(1, ...answers.map(({ votes }) => votes));
  const top = answers.filter(({ votes }) => votes === most).map(({ text }) => text);
  return top.length > 0 ? [`Top answer: ${top.join(", ")}`] : [];
}

function relation(type: string, start: RoomEvent): Content {
  return { "m.relates_to": { rel_type: type, event_id: start.event_id } };
}

async function withPoll(
  room: Room,
  target: string,
  work: (queue: RoomQueue, found: Tally & { start: RoomEvent; isWhole: boolean }) => Promise<string> | string,
): Promise<string> {
  checkTarget(target);
  return inOrder(runtimeOf(room), room.id, [target], async (queue) => {
    const { start, tally, lacks } = await readPoll(queue.writer, room.id, target);
    if (!start || !tally) throw new Error(`${target} cannot be used as a poll of ${room.id}: ${whyNoPoll(start)}.`);
    return work(queue, { ...tally, start, isWhole: !lacks });
  });
}
