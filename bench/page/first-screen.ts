import { TOP_ROOMS } from "../workload/sliding-sync.js";
import { copy, type Contender, type Launch, type ListedRoom, type WatchTimeline } from "./contender.js";
import { Watcher } from "./watcher.js";

const PATIENCE_MS = 30_000;

export interface FirstScreen {
  /** From creating the client to the sign-in, at which the other clocks start. */
  readonly readyMs: number;
  readonly topMs: number;
  /** The head of the list, as it was when that clock stopped. */
  readonly top: readonly ListedRoom[];
  /** Missing if the contender has no timelines. */
  readonly messagesMs?: number;
  readonly liveMs: number;
  /** The whole list, as it was then. */
  readonly list: readonly ListedRoom[];
}

/** Signs in, and opens the room at the head of the list as soon as there is one, until it shows `messageIds`. */
export async function timeFirstScreen(
  contender: Contender,
  launch: Launch,
  messageIds: readonly string[],
): Promise<FirstScreen> {
  const rooms = new Watcher<readonly ListedRoom[]>([]);
  let watch: WatchTimeline | undefined;
  const created = performance.now();
  let from = created;

  const screen = new Promise<Pick<FirstScreen, "topMs" | "top">>((resolve) => {
    void rooms.until((list) => {
      if (list.length >= TOP_ROOMS) resolve({ topMs: performance.now() - from, top: copy(list.slice(0, TOP_ROOMS)) });
      return list.length >= TOP_ROOMS;
    });
  });
  const messages = screen.then(({ top: [newest] }) => {
    return new Promise<number | undefined>((resolve) => {
      if (!watch || !newest) return resolve(undefined);
      watch(newest.id, (shown) => {
        if (messageIds.every((id) => shown.includes(id))) resolve(performance.now() - from);
      });
    });
  });
  await contender(launch, rooms.set, (offered) => ([watch, from] = [offered, performance.now()]));
  const live = { readyMs: from - created, liveMs: performance.now() - from, list: copy(rooms.value) };
  if (live.list.length < TOP_ROOMS) throw new Error(`It caught up with ${live.list.length} rooms listed.`);
  return { ...(await screen), messagesMs: await within(messages), ...live };
}

function within<T>(messages: Promise<T>): Promise<T> {
  const failure = new Error("The room at the head of the list does not show the newest room's messages.");
  return Promise.race([messages, new Promise<never>((_, reject) => setTimeout(reject, PATIENCE_MS, failure))]);
}
