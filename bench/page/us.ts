import { createClient, loaded, type Client, type Member, type Session, type TimelineItem } from "matrix-stores";
import { filter, firstValueFrom } from "rxjs";
import type { EventIds, Launch, OnReady, Running, ShowList, WatchTimeline } from "./contender.js";
import { expose, ownTask, Probe } from "./probe.js";
import { Watcher } from "./watcher.js";

let current: Client;

async function us(launch: Launch, show: ShowList, onReady?: OnReady): Promise<Running> {
  const { session, isCold, withEncryption, withEncryptedStorage, withoutHeadStart, withWorker } = launch;
  if (withWorker) await new Promise((resolve) => (new Worker("worker.js", { type: "module" }).onmessage = resolve));
  const crypto = withEncryption ? await import("./us-encryption.js") : undefined;
  const atRest = withEncryptedStorage ? await import("./us-at-rest.js") : undefined;
  const client = (current = createClient({
    storage: atRest?.storage(),
    encryption: crypto?.encryption(),
    headStart: !withoutHeadStart,
  }));
  const watch: WatchTimeline = (roomId, onEvents) =>
    client
      .room(roomId)
      .timeline()
      .items$.subscribe((items) => onEvents(eventIdsOf(items)));
  client.rooms$.subscribe(show);
  await goLive(client, isCold ? session : undefined, () => onReady?.(watch));
  return {
    ...crypto?.withKeys(client),
    async open(roomId) {
      const { items$ } = client.room(roomId).timeline();
      return eventIdsOf(await firstValueFrom(items$.pipe(filter((shown) => shown.length > 0))));
    },
  };
}

function eventIdsOf(items: readonly TimelineItem[]): EventIds {
  return items.flatMap((item) => (item.kind === "event" ? [item.eventId] : []));
}

async function goLive(client: Client, session: Session | undefined, onStarted?: () => void): Promise<void> {
  // A run in which something was skipped does not count.
  client.errors$.subscribe(reportError);
  await client.start();
  onStarted?.();
  if (session) await client.signIn(session);
  await firstValueFrom(client.sync$.pipe(filter(({ status }) => status === "live")));
}

/** Adds what only we are measured on. */
export class OwnProbe extends Probe {
  private readonly items = new Watcher<readonly TimelineItem[]>([]);
  private readonly members = new Watcher<readonly Member[]>([]);
  private membersAskedAt = 0;

  /** Like the rest of the bundle, this is loaded before a clock starts. */
  async loadCipher(): Promise<void> {
    await import("./us-at-rest.js");
  }

  async watchTimeline(roomId: string): Promise<void> {
    const { items$ } = current.room(roomId).timeline();
    items$.subscribe(this.items.set);
    await loaded(items$);
  }

  async watchMembers(roomId: string): Promise<void> {
    await ownTask();
    this.membersAskedAt = performance.now();
    current.room(roomId).members$.subscribe(this.members.set);
  }

  longestMembersTask(): number {
    return this.longTasks.since(this.membersAskedAt);
  }

  /** Types a member's name, once the names are indexed, and gives the slowest keystroke's time. */
  async suggest(roomId: string): Promise<number> {
    const { mentionSuggestions$ } = await import("./us-suggestions.js");
    const room = current.room(roomId);
    const { userId, name } = room.members$.get().at(-1) as Member;
    const open = mentionSuggestions$(room, "").subscribe();
    await loaded(mentionSuggestions$(room, ""));
    let slowest = 0;
    for (let length = 1; length <= name.length; length++) {
      await ownTask();
      const from = performance.now();
      const { members } = await loaded(mentionSuggestions$(room, name.slice(0, length)));
      slowest = Math.max(slowest, performance.now() - from);
      if (length === name.length && members[0]?.userId !== userId) throw new Error(`${name} was not suggested first.`);
    }
    open.unsubscribe();
    return slowest;
  }

  longestTaskSince(time: number): number {
    return this.longTasks.since(time);
  }

  async loadSearch(): Promise<void> {
    await import("./us-search.js");
  }

  async openSearch(): Promise<{ from: number; ms: number }> {
    const { openSearchIndex } = await import("./us-search.js");
    await ownTask();
    const from = performance.now();
    await openSearchIndex(current);
    return { from, ms: performance.now() - from };
  }

  async search(text: string): Promise<{ ms: number; bodies: string[] }> {
    const { searchLocal } = await import("./us-search.js");
    await ownTask();
    const from = performance.now();
    const results = await searchLocal(current, text);
    return { ms: performance.now() - from, bodies: results.map(({ body }) => body) };
  }

  async closeSearch(): Promise<void> {
    (await import("./us-search.js")).closeSearchIndex(current);
  }

  /** Waits for the watched timeline to end in an event sent at `time`. */
  shown(time: number): Promise<void> {
    return this.items.until((items) => items.findLast((item) => item.kind === "event")?.timestamp === time);
  }

  counted(members: number): Promise<void> {
    return this.members.until(({ length }) => length === members);
  }

  /** Times messages from one client's `sendText` to another's timeline. Both are in this page, to share a clock. */
  async converse(from: Session, to: Session, roomId: string, count: number): Promise<number[]> {
    const sender = createClient({ name: "sender" });
    current = createClient({ name: "receiver" });
    await Promise.all([goLive(sender, from), goLive(current, to)]);
    await this.watchTimeline(roomId);
    const room = sender.room(roomId);
    room.timeline().items$.subscribe();
    const times: number[] = [];
    while (times.length < count) {
      // Lets both finish with the last message, and poll again.
      await new Promise((resolve) => setTimeout(resolve, 100));
      const text = `Message ${times.length}`;
      const sentAt = performance.now();
      const arrival = this.items.until((items) =>
        items.some((item) => item.kind === "event" && item.content.body === text),
      );
      const [arrivedAt] = await Promise.all([arrival.then(() => performance.now()), room.sendText(text)]);
      times.push(arrivedAt - sentAt);
    }
    return times;
  }
}

expose(new OwnProbe(us));
