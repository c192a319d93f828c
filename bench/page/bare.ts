import { SLIDING_SYNC, TOP_LIST } from "../workload/sliding-sync.js";
import { ActivityList } from "./activity-list.js";
import type { Launch, Running, ShowList } from "./contender.js";
import { expose, Probe } from "./probe.js";

interface SlidingRoom {
  readonly name?: string;
  readonly heroes?: readonly { readonly displayname?: string }[];
  readonly bump_stamp: number;
}

/** Not a client: it makes one sliding sync request for the top rooms, and names and sorts them. */
async function bare({ session }: Launch, show: ShowList): Promise<Running> {
  const reply = await fetch(`${session.homeserver}/_matrix/client${SLIDING_SYNC}`, {
    method: "POST",
    headers: { authorization: `Bearer ${session.accessToken}` },
    body: JSON.stringify({ lists: { top: TOP_LIST } }),
  });
  if (!reply.ok) throw new Error(`Sliding sync answered ${reply.status}.`);
  const { rooms } = (await reply.json()) as { rooms: Record<string, SlidingRoom> };
  new ActivityList(show).fill(
    Object.entries(rooms).map(([id, { name, heroes = [], bump_stamp: lastActivity }]) => ({
      id,
      name: name ?? heroes.map(({ displayname }) => displayname).join(", "),
      lastActivity,
    })),
  );
  return {};
}

expose(new Probe(bare));
