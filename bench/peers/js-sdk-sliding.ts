import { ClientEvent, createClient, RoomEvent, SyncState } from "matrix-js-sdk";
import { SlidingSync } from "matrix-js-sdk/lib/sliding-sync.js";
import { ActivityList } from "../page/activity-list.js";
import type { Launch, OnReady, Running, ShowList } from "../page/contender.js";
import { expose, Probe } from "../page/probe.js";
import { TOP_LIST } from "../workload/sliding-sync.js";
import { eventIdsIn, listed, silenceConsole } from "./js-sdk-common.js";

const OPEN_ROOM = { required_state: [["m.room.member", "$LAZY"]], timeline_limit: 20 };
const POLL_MS = 30_000;

silenceConsole();

/** It asks for no more than the bare request does, and has no store to open, since it saves no sliding sync. */
async function jsSdkSliding({ session }: Launch, show: ShowList, onReady?: OnReady): Promise<Running> {
  const { homeserver: baseUrl, userId, deviceId, accessToken } = session;
  const client = createClient({ baseUrl, userId, deviceId, accessToken });
  const slidingSync = new SlidingSync(baseUrl, new Map([["top", TOP_LIST]]), OPEN_ROOM, client, POLL_MS);
  onReady?.((roomId, onEvents) => {
    client.getRoom(roomId)?.on(RoomEvent.Timeline, () => onEvents(eventIdsIn(client, roomId)));
    slidingSync.modifyRoomSubscriptions(new Set([roomId]));
  });

  const prepared = new Promise<void>((resolve) => {
    client.on(ClientEvent.Sync, (state) => {
      if (state !== SyncState.Prepared) return;
      new ActivityList(show).fill(client.getRooms().map(listed));
      resolve();
    });
  });
  await client.startClient({ lazyLoadMembers: true, slidingSync });
  await prepared;
  return {};
}

expose(new Probe(jsSdkSliding));
