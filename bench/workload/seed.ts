import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { registerAccount, type User } from "../../test/support/bare-api/users.js";
import { withProgress } from "../../test/support/install/progress.js";
import { startSynapse, type SynapseConfig } from "../../test/support/servers/synapse.js";
import { CACHE } from "../browser/chromium.js";
import type { RoomFacts } from "./account.js";
import { EventMaker } from "./events.js";

export const LOGIN = { user: "me", password: "benchmark" } as const;

/** Raise it when what is seeded changes, so that older caches go unused. */
const VERSION = 1;
const FRIENDS = 30;
const MESSAGES = 8;
const AT_ONCE = 4;
const FACTS = "rooms.json";

export interface SeededRoom extends Pick<RoomFacts, "id" | "name" | "heroes"> {
  /** Oldest first. */
  readonly messageIds: readonly string[];
}

export interface Seeded {
  /** Latest activity first. */
  readonly rooms: readonly SeededRoom[];
  readonly config: SynapseConfig;
  readonly remove: () => void;
}

/** A copy of a Synapse database with an account of `count` rooms. The original is seeded once, and never run. */
export async function copySeeded(count: number): Promise<Seeded> {
  const original = join(CACHE, `synapse-${count}-v${VERSION}`);
  if (!existsSync(original)) {
    const { folder, remove } = scratchFolder();
    writeFileSync(join(folder, FACTS), JSON.stringify(await seed(folder, count)));
    renameSync(folder, original);
    remove();
  }
  const { folder, remove } = scratchFolder();
  cpSync(original, folder, { recursive: true });
  const rooms = JSON.parse(readFileSync(join(folder, FACTS), "utf8")) as SeededRoom[];
  return { rooms, config: databaseIn(folder), remove };
}

async function seed(folder: string, count: number): Promise<SeededRoom[]> {
  // Sliding sync takes a slower path until a new database's background updates are done.
  const { url, stop } = await startSynapse({ ...databaseIn(folder), background_updates: { sleep_enabled: false } });
  const make = new EventMaker(4);
  let sent = 0;
  const say = async (sender: User, roomId: string): Promise<string> => {
    const path = `/v3/rooms/${roomId}/send/m.room.message/${++sent}`;
    return (await sender.api<{ event_id: string }>("PUT", path, { msgtype: "m.text", body: make.sentence() })).event_id;
  };

  const fill = async (): Promise<SeededRoom[]> => {
    const me = await registerAccount(url, LOGIN.user, LOGIN.password);
    const friends: User[] = [];
    while (friends.length < FRIENDS) friends.push(await registerAccount(url, `user${friends.length}`, LOGIN.password));

    const made: { room: SeededRoom; friend: User }[] = [];
    let next = 0;
    const makeRooms = async (): Promise<void> => {
      for (let index = next++; index < count; index = next++) {
        const friend = make.pick(friends);
        const name = index % 3 === 0 ? undefined : `Room ${index}`;
        const settings = { name, preset: "public_chat" };
        const { room_id: id } = await me.api<{ room_id: string }>("POST", "/v3/createRoom", settings);
        await friend.api("POST", `/v3/join/${id}`);
        const messageIds: string[] = [];
        while (messageIds.length < MESSAGES - 1) messageIds.push(await say(messageIds.length % 2 ? friend : me, id));
        made.push({ room: { id, name, heroes: name ? [] : [friend.name], messageIds }, friend });
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, makeRooms));

    // One at a time and shuffled, so that the order of activity is known, and is not that of creation.
    const rooms: SeededRoom[] = [];
    while (made.length > 0) {
      for (const { room, friend } of made.splice(make.random(made.length), 1))
        rooms.unshift({ ...room, messageIds: [...room.messageIds, await say(friend, room.id)] });
    }
    return rooms;
  };
  const progress = (): string => `${sent} of ${count * MESSAGES} messages`;
  return withProgress(`Seeding Synapse with ${count} rooms (once)`, fill, progress).finally(stop);
}

function databaseIn(folder: string): SynapseConfig {
  return { database: { name: "sqlite3", args: { database: join(folder, "homeserver.db") } } };
}

function scratchFolder(): { folder: string; remove: () => void } {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, "database-"));
  const remove = (): void => {
    process.off("exit", remove);
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  process.once("exit", remove);
  return { folder, remove };
}
