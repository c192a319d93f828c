import type { ContenderName } from "../contenders.js";
import { startHomeserver, type Homeserver } from "../workload/homeserver.js";
import type { SeededRoom } from "../workload/seed.js";
import { TOP_ROOMS } from "../workload/sliding-sync.js";
import { checkList, type ListFacts } from "./check-list.js";
import type { Scenario, Trial } from "./trial.js";

export const SERVER_ROOMS = [300, 1000];

/** The others never have the whole account. */
const GO_LIVE: readonly ContenderName[] = ["us", "us-no-head-start", "js-sdk"];

/** From sign-in to the first screen, and to `live`, on a real server. */
export function serverScenario(rooms: number): Scenario {
  return {
    title: `${rooms} rooms on Synapse`,
    contenders: ["us", "us-no-head-start", "bare", "js-sdk", "js-sdk-sliding"],
    async prepare() {
      const homeserver = await startHomeserver(rooms);
      return { run: (trial) => signIn(trial, homeserver), stop: homeserver.stop };
    },
  };
}

async function signIn(trial: Trial, { rooms, newDevice }: Homeserver): Promise<void> {
  const { contender } = trial;
  const session = await newDevice();
  const launch = { session, isCold: true, withEncryption: false, withoutHeadStart: contender === "us-no-head-start" };
  const tab = await trial.openTab();
  const { readyMs, topMs, top, messagesMs, liveMs, list } = await trial.step(tab, `server-${rooms.length}`, () =>
    tab.call("firstScreen", launch, rooms[0]?.messageIds ?? []),
  );
  checkList(contender, top, factsOf(rooms.slice(0, TOP_ROOMS)));
  trial.record("serverWhole", rooms.length, readyMs + topMs);
  trial.record("serverTop", rooms.length, topMs);
  if (messagesMs !== undefined) trial.record("serverMessages", rooms.length, messagesMs);
  if (!GO_LIVE.includes(contender)) return;
  checkList(contender, list, factsOf(rooms));
  trial.record("serverLive", rooms.length, liveMs);
}

/** Every room ends in a message, so all contenders agree on the order. */
function factsOf(rooms: readonly SeededRoom[]): Map<string, ListFacts> {
  return new Map(
    rooms.map((room, at) => [room.id, { ...room, lastEventAt: -at, lastMessageAt: -at, lastItemAt: -at }]),
  );
}
