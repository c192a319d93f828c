import { ClientEvent, createClient, IndexedDBStore, RoomEvent, SyncState, type Room } from "matrix-js-sdk";
import { ActivityList } from "../page/activity-list.js";
import type { Launch, ListedRoom, Running, ShowList } from "../page/contender.js";
import { expose, Probe } from "../page/probe.js";

// It logs a lot, and the console would keep what it is given.
for (const level of ["trace", "debug", "log", "info", "warn"] as const) console[level] = () => undefined;

async function jsSdk({ session, withEncryption }: Launch, show: ShowList): Promise<Running> {
  const { homeserver: baseUrl, userId, deviceId, accessToken } = session;
  const store = new IndexedDBStore({ indexedDB, dbName: "bench" });
  const client = createClient({ baseUrl, userId, deviceId, accessToken, store });
  // It saves by itself after the first response of each start, and tells nobody.
  const save = store.save.bind(store);
  const saved = new Promise<void>((resolve) => (store.save = (force) => save(force).then(resolve)));

  const list = new ActivityList(show);
  const prepared = new Promise<void>((resolve) => {
    client.on(ClientEvent.Sync, function onSync(state) {
      if (state !== SyncState.Prepared) return;
      list.fill(client.getRooms().map(listed));
      client.off(ClientEvent.Sync, onSync);
      client.on(RoomEvent.Timeline, (_, room) => room && list.move(listed(room)));
      resolve();
    });
  });
  await store.startup();
  if (withEncryption) await client.initRustCrypto();
  await client.startClient({ lazyLoadMembers: true, initialSyncLimit: 20 });
  await Promise.all([prepared, saved]);

  return {
    async open(roomId) {
      const events = client.getRoom(roomId)?.getLiveTimeline().getEvents() ?? [];
      return events.map((event) => event.getId());
    },
    async read({ json }, onBody) {
      await client.getCrypto()?.importRoomKeysAsJson(json);
      client.on(RoomEvent.Timeline, (event) => {
        void client.decryptEventIfNeeded(event).then(() => onBody(event.getContent().body));
      });
    },
  };
}

function listed(room: Room): ListedRoom {
  return { id: room.roomId, name: room.name, lastActivity: room.getLastActiveTimestamp() };
}

expose(new Probe(jsSdk));
