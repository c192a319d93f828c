import { ClientEvent, createClient, IndexedDBStore, RoomEvent, SyncState } from "matrix-js-sdk";
import { ActivityList } from "../page/activity-list.js";
import type { Launch, OnReady, Running, ShowList } from "../page/contender.js";
import { expose, Probe } from "../page/probe.js";
import { eventIdsIn, listed, silenceConsole } from "./js-sdk-common.js";

silenceConsole();

async function jsSdk({ session, withEncryption }: Launch, show: ShowList, onReady?: OnReady): Promise<Running> {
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
  onReady?.((roomId, onEvents) => onEvents(eventIdsIn(client, roomId)));
  await client.startClient({ lazyLoadMembers: true, initialSyncLimit: 20 });
  await Promise.all([prepared, saved]);

  return {
    open: async (roomId) => eventIdsIn(client, roomId),
    async read({ json }, onBody) {
      await client.getCrypto()?.importRoomKeysAsJson(json);
      client.on(RoomEvent.Timeline, (event) => {
        void client.decryptEventIfNeeded(event).then(() => onBody(event.getContent().body));
      });
    },
  };
}

expose(new Probe(jsSdk));
