import {
  copy,
  type Contender,
  type EventIds,
  type Launch,
  type ListedRoom,
  type RoomKeys,
  type Running,
} from "./contender.js";
import { timeFirstScreen, type FirstScreen } from "./first-screen.js";
import { watchLongTasks } from "./long-tasks.js";
import { Watcher } from "./watcher.js";

export interface Started {
  readonly listMs: number;
  readonly durableMs: number;
  readonly keysMs: number;
  /** The list as it was when the clock stopped. */
  readonly list: readonly ListedRoom[];
}

/** What the benchmark can ask of any contender's page. The clocks are here, and the checks are in the scenarios. */
export class Probe {
  private running: Running = {};
  private readonly rooms = new Watcher<readonly ListedRoom[]>([]);
  private readonly bodies = new Watcher<unknown[]>([]);
  private lastBodyAt = 0;
  private newest = 0;
  private advances = 0;
  protected readonly longTasks = watchLongTasks();
  readonly longestTask = this.longTasks.lessParsing;

  constructor(private readonly contender: Contender) {}

  async start(launch: Launch, roomCount: number): Promise<Started> {
    await ownTask();
    const from = performance.now();
    let listed: { list: ListedRoom[]; listMs: number } | undefined;
    this.running = await this.contender(launch, (rooms) => {
      if (!listed && rooms.length >= roomCount) listed = { listMs: performance.now() - from, list: copy(rooms) };
      const newest = rooms[0]?.lastActivity ?? 0;
      if (newest > this.newest) this.advances++;
      this.newest = newest;
      this.rooms.set(rooms);
    });
    const durableMs = performance.now() - from;
    await this.running.keysReady?.();
    const keysMs = performance.now() - from;
    if (!listed) throw new Error(`It caught up with ${this.rooms.value.length} of ${roomCount} rooms listed.`);
    const started = { ...listed, durableMs, keysMs };
    // The copy must not count towards the heap.
    listed.list = [];
    return started;
  }

  async firstScreen(launch: Launch, messageIds: readonly string[]): Promise<FirstScreen> {
    await ownTask();
    return timeFirstScreen(this.contender, launch, messageIds);
  }

  list(): ListedRoom[] {
    return copy(this.rooms.value);
  }

  /** Waits for a message sent at `time` to head the list. Resolves with how many have come to head it so far. */
  async listed(time: number): Promise<number> {
    await this.rooms.until(() => this.newest >= time);
    return this.advances;
  }

  async open(roomId: string): Promise<{ ms: number; eventIds: EventIds }> {
    const from = performance.now();
    const eventIds = (await this.running.open?.(roomId)) ?? [];
    return { ms: performance.now() - from, eventIds };
  }

  async read(keys: RoomKeys): Promise<void> {
    await this.running.read?.(keys, (body) => {
      this.lastBodyAt = Date.now();
      this.bodies.value.push(body);
      this.bodies.set(this.bodies.value);
    });
  }

  async decrypted(count: number): Promise<{ at: number; bodies: unknown[] }> {
    await this.bodies.until((bodies) => bodies.length >= count);
    return { at: this.lastBodyAt, bodies: this.bodies.value };
  }
}

/** What DevTools evaluates is not a task of the page, and would never count as a long one. */
export function ownTask(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** Puts a probe where the benchmark finds it, with a promise that rejects on the page's first uncaught error. */
export function expose(probe: Probe): void {
  const failure = new Promise<never>((_, reject) => {
    addEventListener("error", ({ error, message }) => reject(error instanceof Error ? error : new Error(message)));
    addEventListener("unhandledrejection", ({ reason }) =>
      reject(reason instanceof Error ? reason : new Error(String(reason))),
    );
  });
  Object.assign(globalThis, { probe, failure });
}
