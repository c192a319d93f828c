import { randomUUID } from "node:crypto";
import type { Poll } from "matrix-stores";
import { vi } from "vitest";
import type { PeerApp } from "./devices/js-sdk-page.js";
import { END, RESPONSE, START, TEXT } from "./judges/tally.js";
import { inTab, onMessage, send, withdraw, type Scene, type Steps } from "./scene.js";
import type { Send, StartedPoll } from "./world.js";

/** A poll can end, change or go between a look at it and the call. */
export const POLL_REFUSAL = /^Error: .*(has ended|can be ended only|cannot be used as a poll)|not the ID of an answer/;

const ANSWERS = ["Pizza", "Soup", "Salad"];
/** The most that a user waits for a poll to show. */
const SHOWING_MS = 3000;

type Details = Parameters<typeof send>[1];

const isOurs = ({ device }: Scene) => device !== undefined && device.on !== "js-sdk";
const eventIdOf = ({ eventId, send }: StartedPoll) => eventId ?? send.device.tap.accepted.get(send.key);
const relation = (type: string, target: string) => ({ "m.relates_to": { rel_type: type, event_id: target } });

const call = (scene: Scene, details: Details, name: string, ...given: unknown[]) =>
  send(scene, details, (app) => app.call(name, scene.roomId, ...given));

/** As matrix-js-sdk, or else through the bare API, which never encrypts. Neither checks what it sends. */
async function sendForeign(scene: Scene, details: Details, type: string, content: object) {
  const { world, account, device, roomId } = scene;
  if (device)
    return { send: await send(scene, details, (app) => (app as unknown as PeerApp).send(roomId, type, content)) };
  world.count(`sends through the bare API: ${details.kind}`);
  const path = `/v3/rooms/${roomId}/send/${type}/${randomUUID()}`;
  return { eventId: (await account.api("PUT", path, content)).event_id as string };
}

function foreignPoll({ step }: Scene, question: string, answerIds: readonly string[]) {
  return {
    [TEXT]: question,
    [START]: {
      kind: `org.matrix.msc3381.poll.${step.undisclosed ? "undisclosed" : "disclosed"}`,
      max_selections: step.count ?? 1,
      question: { [TEXT]: question },
      answers: answerIds.map((id, index) => ({ id, [TEXT]: ANSWERS[index] })),
    },
  };
}

/** The poll as one of the device's tabs shows it, which has to fetch one that is not stored. */
function look(scene: Scene, target: string): Promise<Poll | undefined> {
  const shown = () => inTab(scene, async (app) => app.shownPoll(scene.roomId, target));
  return vi.waitUntil(shown, { timeout: SHOWING_MS, interval: 20 }).catch(() => undefined);
}

async function start(scene: Scene, thread?: string): Promise<void> {
  const { world, step, account, roomId } = scene;
  const details = { kind: "poll", text: world.newText(), target: thread } as const;
  const begun = { roomId, userId: account.userId };
  if (!isOurs(scene)) {
    const answerIds = ["a", "b", "c"];
    const sent = await sendForeign(scene, details, START, foreignPoll(scene, details.text, answerIds));
    if (sent.eventId ?? sent.send.key) world.polls.push({ ...begun, ...sent, answerIds });
    return;
  }
  const options = { question: details.text, answers: ANSWERS, maxSelections: step.count, disclosed: !step.undisclosed };
  const sent = await call(scene, details, "sendPoll", { ...options, thread });
  const shown = sent.key && (await look(scene, sent.key));
  if (shown) world.polls.push({ ...begun, send: sent, answerIds: shown.answers.map(({ id }) => id) });
}

/**
 * Gives `work` one of the room's polls, as if by a link: it need not be in the device's timeline. Its own are named by
 * their keys, and may be unsent. With `prefersOwn`, it is one of the user's if they have any.
 */
const onPoll =
  (work: (scene: Scene, target: string, poll: StartedPoll) => Promise<unknown>, prefersOwn = false) =>
  async (scene: Scene) => {
    const { world, step, account, device, roomId } = scene;
    const nameOf = (poll: StartedPoll) =>
      isOurs(scene) && poll.send?.device === device ? poll.send.key : eventIdOf(poll);
    const all = world.polls.filter((poll) => poll.roomId === roomId && nameOf(poll) && !poll.send?.isWithdrawn);
    const own = all.filter(({ userId }) => prefersOwn && userId === account.userId);
    const polls = own.length > 0 ? own : all;
    const poll = polls.at(-1 - step.back) ?? polls[0];
    if (poll) await work(scene, nameOf(poll), poll);
  };

async function redact(scene: Scene, target: string): Promise<unknown> {
  const { account, roomId } = scene;
  if (!isOurs(scene)) return account.api("PUT", `/v3/rooms/${roomId}/redact/${target}/${randomUUID()}`, {});
  withdraw(scene, (sent) => sent.key === target || sent.target === target);
  return send(scene, { kind: "redaction", target }, (app) => app.send("redact", roomId, target));
}

export const POLL_STEPS: Steps = {
  poll: (scene) => start(scene),
  pollInThread: onMessage((scene, { key }) => start(scene, key)),
  vote: onPoll(async (scene, target, poll) => {
    const { world, step, account, device, roomId } = scene;
    if (isOurs(scene)) {
      const shown = await look(scene, target);
      if (!shown) return;
      const answerIds = step.answers.flatMap((n) => shown.answers[n]?.id ?? []).slice(0, shown.maxSelections);
      return call(scene, { kind: "vote", target, answerIds }, "vote", target, answerIds);
    }
    const answerIds = step.answers.map((n) => poll.answerIds[n] ?? "no such answer");
    // The bare API speaks for a client that has gone over to the stable names.
    const [type, content] = device
      ? [RESPONSE, { [RESPONSE]: { answers: answerIds } }]
      : ["m.poll.response", { "m.selections": answerIds }];
    const whole = { ...content, ...relation("m.reference", target) };
    const { eventId } = await sendForeign(scene, { kind: "vote", target, answerIds }, type, whole);
    if (eventId) world.bareVotes.push({ roomId, userId: account.userId, eventId });
  }),
  /** The last vote that was cast in the same way. */
  async redactVote(scene) {
    const { world, account, device, roomId } = scene;
    if (!device) {
      const index = world.bareVotes.findLastIndex((one) => one.roomId === roomId && one.userId === account.userId);
      return index >= 0 && redact(scene, world.bareVotes.splice(index, 1)[0].eventId);
    }
    const isLast = (sent: Send) => sent.device === device && sent.roomId === roomId && sent.kind === "vote";
    const { key } = world.sends.findLast((sent) => isLast(sent) && sent.key && !sent.isWithdrawn) ?? {};
    // A key is forgotten when its event is, so only an unsent vote goes by it.
    const target = device.tap.accepted.get(key) ?? key;
    if (!target) return undefined;
    withdraw(scene, (sent) => sent.key === key);
    return redact(scene, target);
  },
  /** Ours drops the first answer and adds another, so that some votes are spoiled. */
  editPoll: onPoll(async (scene, target, poll) => {
    const details = { kind: "poll edit", text: scene.world.newText(), target } as const;
    if (!isOurs(scene)) {
      const content = { "m.new_content": foreignPoll(scene, details.text, poll.answerIds) };
      return sendForeign(scene, details, START, { ...content, ...relation("m.replace", target) });
    }
    const shown = poll.userId === scene.account.userId && (await look(scene, target));
    if (!shown) return;
    const answers = [...shown.answers.slice(1).map(({ text }) => text), scene.world.newText()];
    return call(scene, details, "editPoll", target, { question: details.text, answers });
  }, true),
  endPoll: onPoll(async (scene, target) => {
    const details = { kind: "poll end", target } as const;
    if (isOurs(scene)) return (await look(scene, target)) && call(scene, details, "endPoll", target);
    return sendForeign(scene, details, END, { [END]: {}, [TEXT]: "Ended.", ...relation("m.reference", target) });
  }),
  redactPoll: onPoll(async (scene, target, { userId }) => {
    if (userId !== scene.account.userId || (isOurs(scene) && !(await look(scene, target)))) return;
    await redact(scene, target);
  }, true),
};
