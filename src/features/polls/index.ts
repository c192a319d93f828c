export { pollQuestion } from "../../protocol/polls.js";
export { editPoll, endPoll, sendPoll, vote, type PollOptions } from "./actions.js";
export type { PollChange } from "./definition.js";
export { isPoll, poll$ } from "./poll-store.js";
export type { Poll, PollAnswerTally } from "./tally.js";
