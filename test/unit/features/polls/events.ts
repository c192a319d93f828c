import type { Poll, RoomEvent, Store } from "matrix-stores";
import { event } from "matrix-stores/testing";

export const START = "org.matrix.msc3381.poll.start";
export const RESPONSE = "org.matrix.msc3381.poll.response";
const END = "org.matrix.msc3381.poll.end";
export const TEXT = "org.matrix.msc1767.text";

export const asking = (question: string, ids = ["a", "b", "c"], more = {}) => ({
  [START]: {
    kind: "org.matrix.msc3381.poll.disclosed",
    question: { [TEXT]: question },
    answers: ids.map((id) => ({ id, [TEXT]: id.toUpperCase() })),
    ...more,
  },
});
export const relating = (poll: RoomEvent, rel_type = "m.reference") => ({
  "m.relates_to": { rel_type, event_id: poll.event_id },
});

export const pollBy = (sender: string, more = {}) => event(sender, START, asking("Lunch?", undefined, more));
export const voteIn = (poll: RoomEvent, sender: string, answers: unknown) =>
  event(sender, RESPONSE, { [RESPONSE]: { answers }, ...relating(poll) });
export const endOf = (poll: RoomEvent, sender: string) => event(sender, END, { [END]: {}, ...relating(poll) });
export const pollEdit = (poll: RoomEvent, sender: string, content: object) =>
  event(sender, START, { "m.new_content": content, ...relating(poll, "m.replace") });

export const counts = (poll: Store<Poll | undefined>) => poll.get()?.answers.map(({ votes }) => votes);
