import { readFileSync } from "node:fs";
import { HEAD_START_MOVES, MOVES } from "./moves.js";
import { PLATFORMS, SERVERS, SIGN_INS, userIn, type Step, type Story } from "./story.js";

const NAMES = [...Object.values(MOVES), HEAD_START_MOVES].flatMap((moves) => Object.keys(moves));
const ON_MESSAGE = [
  "reply",
  "replyInThread",
  "edit",
  "react",
  "redact",
  "jump",
  "openThread",
  "pollInThread",
  "draftInThread",
  "draftReply",
];
const ON_POLL = ["vote", "editPoll", "endPoll", "redactPoll"];
const ON_MEMBER = ["invite", "kick", "ban", "unban"];
const BARE_IN_ROOM = [
  ...ON_MEMBER,
  ...ON_POLL,
  "poll",
  "redactVote",
  "chatter",
  "setTopic",
  "join",
  "leave",
  "encrypt",
];
/** What a user can do without a device. */
const BARE = [...BARE_IN_ROOM, "rename"];
/** By field: the steps that need it. */
const NEEDED = {
  room: [
    ...ON_MESSAGE,
    ...BARE_IN_ROOM,
    "say",
    "mention",
    "attach",
    "page",
    "markRead",
    "create",
    "upgrade",
    "awaitOutbox",
    "draft",
  ],
  whom: [...ON_MEMBER, "mention", "ignore", "unignore"],
  back: [...ON_MESSAGE, ...ON_POLL, "clearDraft"],
  answers: ["vote"],
  count: ["chatter", "spoilSlidingSync"],
  seconds: ["holdSync", "cutOff", "signInSlowly", "comeBack"],
  successor: ["upgrade"],
};

/** Refuses a story that would be played as something else, or would pass with nothing to judge. */
export function readStory(file: string): Story {
  try {
    const story = JSON.parse(readFileSync(file, "utf8"));
    checkStory(story);
    return story;
  } catch (error) {
    throw new Error(`The story "${file}" cannot be played: ${(error as Error).message}`, { cause: error });
  }
}

function checkStory(story: Story): void {
  demand(Array.isArray(story?.steps), `"steps" must be a list.`);
  demand(SERVERS.includes(story.server), `"server" must be one of ${SERVERS.join(", ")}.`);
  demand(Number.isInteger(story.seed), `"seed" must be a whole number.`);
  for (const rate of ["faultRate", "killRate"] as const)
    demand(story[rate] >= 0 && story[rate] < 1, `"${rate}" must be at least 0 and less than 1.`);
  const signIns: Step[] = [];
  for (const [index, step] of story.steps.entries()) {
    const where = `step ${index + 1}, ${JSON.stringify(step)},`;
    demand(NAMES.includes(step?.do), `${where} must "do" one of ${NAMES.join(", ")}.`);
    demand(typeof step.by === "string", `${where} needs "by".`);
    demand(BARE.includes(step.do) || step.by !== userIn(step.by), `${where} must be "by" a device, such as ada1.`);
    for (const [field, names] of Object.entries(NEEDED))
      demand(!names.includes(step.do) || field in step, `${where} needs "${field}".`);
    if (!SIGN_INS.includes(step.do)) continue;
    demand(PLATFORMS.includes(step.on), `${where} must be "on" one of ${PLATFORMS.join(", ")}.`);
    demand(!signIns.some(({ by }) => by === step.by), `${where} names a device that has already signed in.`);
    signIns.push(step);
  }
  demand(
    signIns.some(({ on }) => on !== "js-sdk"),
    "no device of the build under test signs in, so there is nothing to judge.",
  );
}

function demand(holds: boolean, complaint: string): void {
  if (!holds) throw new Error(complaint);
}
