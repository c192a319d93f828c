import { setTimeout as delay } from "node:timers/promises";
import { expect } from "vitest";
import type { Device } from "./devices/device.js";
import { expectAgreement, SUBJECTS } from "./judges/agreement.js";
import * as bounds from "./judges/bounds.js";
import { expectDrafts } from "./judges/drafts.js";
import { expectHeadStartOver, expectNoneStored, expectSteadyRows } from "./judges/head-start.js";
import { mustRead } from "./judges/knowledge.js";
import { expectVotesAsCast, openPolls } from "./judges/polls.js";
import { expectDelivered, expectEmptyOutbox, expectNoSurprises, expectSignedIn } from "./judges/progress.js";
import {
  expectKeysSent,
  expectNoneReadByOutsiders,
  expectNoPlaintext,
  expectNoVoteInClear,
  expectReadByPeer,
} from "./judges/secrecy.js";
import { History, readAccount } from "./judges/truth.js";
import { wholeNumber } from "./settings.js";
import { awaitSignature, takeStep } from "./steps.js";
import type { Send, World } from "./world.js";

/** The pace of the conversation. Nothing is being waited for. */
const STEP_MS = 40;
/** Any one call, under faults. */
const CALL_MS = 180_000;
/** The longest wait between retries, and a few changes whose answers were lost, on a busy machine. */
const SETTLING_MS = wholeNumber("SOAK_SETTLING_MS", 90_000, 1);

/** The name of the judge that a story failed, and what it saw. */
export interface Verdict {
  readonly judge: string;
  readonly message: string;
}

/** Plays a story, lets it settle, and gives the verdict of each judge that it fails. With `only`, stops at that judge. */
export async function runStory(world: World, only?: string): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  /** One judge has given things their whole time to settle. */
  let hasWaited = false;
  const judge = async (name: string, check: () => unknown, patience = 0) => {
    if (verdicts.some((verdict) => verdict.judge === only)) return false;
    const error = await retry(check, hasWaited ? Math.min(patience, SETTLING_MS / 8) : patience);
    hasWaited ||= error !== undefined && patience >= SETTLING_MS;
    if (error) verdicts.push({ judge: name, message: describe(error) });
    return !error;
  };
  // What goes wrong between judges is a verdict too, so that the story is saved and those beside it go on.
  if (await judge("calls", () => play(world))) await judge("judging", () => judgeAll(world, judge));
  await inTime(world.dispose()).catch((error: Error) =>
    verdicts.push({ judge: "cleaning up", message: describe(error) }),
  );
  return verdicts;
}

async function play(world: World): Promise<void> {
  for (const step of world.story.steps) {
    await inTime(takeStep(world, step)).catch((error: Error) => {
      // The judge of sessions names this better.
      if (error.name !== "SignedOutError") throw new Error(`${JSON.stringify(step)}: ${error}`, { cause: error });
    });
    await delay(STEP_MS);
  }
  await inTime(world.calm());
}

type Judge = (name: string, check: () => unknown, patience?: number) => Promise<boolean>;

async function judgeAll(world: World, judge: Judge): Promise<void> {
  const each = (devices: Device[], check: (device: Device) => unknown) => () => Promise.all(devices.map(check));
  const catchUp = async (device: Device) => (await device.nextTab()).app.catchUp();
  const isSignedIn = (device: Device) => [...device.statuses].every((status) => status === "signed-in");
  const alive = () => world.ours.filter(isSignedIn);
  let history: History;

  await judge(
    "outbox",
    async () => {
      history = await History.read(world);
      await each(alive(), (device) => expectEmptyOutbox(world, history, device))();
    },
    SETTLING_MS,
  );
  await judge("catching up", () => each(alive(), catchUp)(), SETTLING_MS);
  history = await History.read(world);
  await judge(
    "delivery",
    each(alive(), (device) => expectDelivered(world, history, device)),
  );
  await judge(
    "end of the head start",
    each(alive(), (device) => expectHeadStartOver(world, device)),
    SETTLING_MS,
  );
  await judge("plaintext", () => expectNoPlaintext(world, history));
  await judge("votes in clear", () => expectNoVoteInClear(world, history));
  await judge("key sharing", () => expectKeysSent(world, history));
  await judge("one-time keys", each(world.ours, bounds.expectFewOneTimeKeys));
  await judge("votes as cast", async () => {
    await inTime(openPolls(world, history, alive()));
    expectVotesAsCast(world, history);
  });

  const agree = async (label: string, devices: Device[], mayRead: (send: Send, device: Device) => boolean) => {
    await judge(
      `${label}drafts`,
      allInTheEnd(devices, (device) => expectDrafts(world, device)),
      SETTLING_MS,
    );
    for (const subject of SUBJECTS) {
      const check = async (device: Device) => {
        const [truth, reading] = [await readAccount(device.account), (send: Send) => mayRead(send, device)];
        if (isSignedIn(device)) await expectAgreement(subject, { world, history, device, truth, reading });
      };
      await judge(label + subject, allInTheEnd(devices, check), SETTLING_MS);
    }
  };
  await agree("", alive(), (send, device) => mustRead(history, send, device));
  const peers = [...world.devices.values()].filter(({ on }) => on === "js-sdk");
  await judge(
    "matrix-js-sdk",
    each(peers, (device) => expectReadByPeer(world, history, device)),
    SETTLING_MS,
  );
  if (alive().length === world.ours.length)
    await judge("outsiders", () => inTime(expectNoneReadByOutsiders(world, history)));

  const [elder] = alive().splice(world.story.seed % alive().length, 1);
  let newcomer: Device;
  if (elder && (await judge("new device", async () => (newcomer = await inTime(signInBeside(world, elder)))))) {
    // Recovery gives it the backup, and so all that a trusted device which has the backup can read.
    const reading = (send) => newcomer.trustedAt < Infinity && elder.hasBackup && mustRead(history, send, elder);
    await agree("a new device's ", [newcomer], reading);
    await judge("receipts", () => expectAllRead(elder), SETTLING_MS);
  }

  await judge(
    "stored bytes",
    each(alive(), (device) => bounds.expectLittleStored(world, history, device)),
    SETTLING_MS,
  );
  // These come after all the paging, which is what brings a lost row back.
  const everOurs = [...world.devices.values()];
  await judge(
    "steady rows",
    each(everOurs, (device) => expectSteadyRows(world, history, device)),
  );
  await judge("nothing provisional stored", each(everOurs, expectNoneStored));
  await each(alive(), (device) => Promise.all(device.tabs.map(({ app }) => app.unwatch())))();
  await judge("idle requests", () => bounds.expectQuiet(alive()), 4 * bounds.IDLE_MS);
  await judge("subscriptions", each(alive(), bounds.expectUnloaded), SETTLING_MS);
  await judge("sessions", each(world.ours, expectSignedIn));
  await judge("errors", each(alive(), expectNoSurprises));
  await inTime(each(alive(), (device) => Promise.all(device.tabs.map(({ app }) => app.stop())))());
  await judge("stopping", each(alive(), bounds.expectNothingLeft), bounds.IDLE_MS);
}

/** A check of all devices that does not go over those again that have passed. */
function allInTheEnd(devices: Device[], check: (device: Device) => Promise<unknown>) {
  const left = new Set(devices);
  return async () => {
    for (const device of left) await check(device).then(() => left.delete(device));
  };
}

async function signInBeside(world: World, elder: Device): Promise<Device> {
  const { account } = elder;
  const { app } = await elder.nextTab();
  // Keys go up in the background, and catching up waits for that.
  await app.catchUp();
  const device = await world.addDevice(`${elder.name}'s new device`, account, "memory");
  if (account.recoveryKey) {
    await device.tabs[0].app.call("recover", undefined, account.recoveryKey);
    await awaitSignature(device);
  }
  return device;
}

async function expectAllRead(device: Device): Promise<void> {
  // The server goes on counting what it now hides.
  if (device.account.everIgnored.size > 0) return;
  const { app } = await device.nextTab();
  for (const { id } of (await readAccount(device.account)).joined) await app.call("markRead", id);
  const counts = (await readAccount(device.account)).joined.map(({ unread }) => unread.notification_count);
  expect(counts.filter(Boolean), `what is unread after ${device.name}'s markRead`).toEqual([]);
}

/** Gives the last error, if `check` does not pass within `patience`. It gets more time while its error keeps changing. */
async function retry(check: () => unknown, patience: number): Promise<Error | undefined> {
  const limit = Date.now() + 4 * patience;
  for (let pause = 100, deadline = 0, last = ""; ; pause = Math.min(2000, pause * 1.3)) {
    try {
      return void (await (patience > 0 ? inTime(check()) : check()));
    } catch (error) {
      if (String(error) !== last) deadline = Math.min(limit, Date.now() + patience);
      last = String(error);
      if (Date.now() >= deadline) return error as Error;
    }
    await delay(pause);
  }
}

async function inTime<T>(work: T): Promise<T> {
  const timer = new AbortController();
  const late = delay(CALL_MS, undefined, timer).then(() =>
    Promise.reject(new Error(`No answer in ${CALL_MS / 1000} s.`)),
  );
  return Promise.race([work, late]).finally(() => timer.abort());
}

/** Of two lists, only what differs. */
function describe(error: Error & { actual?: unknown; expected?: unknown }): string {
  const { message, actual, expected } = error;
  if (expected === undefined) return `${error}`;
  const [shown, held] = [actual, expected].map((value) => (value instanceof Map ? [...value].map(String) : value));
  if (!Array.isArray(shown) || !Array.isArray(held))
    return `${message}\n  shown: ${JSON.stringify(shown)}\n  right: ${JSON.stringify(held)}`;
  const without = (a, b) =>
    JSON.stringify(a.filter((one) => !b.some((other) => JSON.stringify(one) === JSON.stringify(other))));
  const first = shown.findIndex((one, index) => JSON.stringify(one) !== JSON.stringify(held[index]));
  const [extra, missing] = [without(shown, held), without(held, shown)];
  if (extra + missing !== "[][]") return `${message}\n  only shown: ${extra}\n  missing: ${missing}`;
  return `${message}\n  out of order at ${first}: ${JSON.stringify([shown[first], held[first]])}`;
}
