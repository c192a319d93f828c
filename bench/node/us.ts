import { createClient, type Client, type Session } from "matrix-stores";
import { diskStorage } from "matrix-stores/node";
import { filter, firstValueFrom } from "rxjs";
import { answerCalls } from "../../test/support/processes/answer-calls.js";
import type { ListedRoom } from "../page/contender.js";

let client: Client;
let lists = 0;

const list = (): ListedRoom[] => client.rooms$.get().map(({ id, name, lastActivity }) => ({ id, name, lastActivity }));

answerCalls({
  /** Resolves once it is live, with the time to the first list that has every room. */
  async start(directory: string, rooms: number, session?: Session) {
    const began = performance.now();
    client = createClient({ storage: diskStorage(directory) });
    // A run in which something was skipped does not count.
    client.errors$.subscribe((error) => (console.error(error), process.exit(1)));
    client.rooms$.subscribe(() => lists++);
    const whole = firstValueFrom(client.rooms$.pipe(filter(({ length }) => length === rooms)));
    const listed = whole.then(() => performance.now() - began);
    await client.start();
    if (session) await client.signIn(session);
    await firstValueFrom(client.sync$.pipe(filter(({ status }) => status === "live")));
    return listed;
  },
  /** Waits for the list to be headed by a message sent at `time`. */
  async listed(time: number) {
    await firstValueFrom(client.rooms$.pipe(filter(([first]) => (first?.lastActivity ?? 0) >= time)));
    const { user, system } = process.cpuUsage();
    return { lists, ms: (user + system) / 1000 };
  },
  list,
  stop: () => client.stop(),
});
