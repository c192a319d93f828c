import { Client, LoadStatus, Logger, Platform, type Room } from "hydrogen-view-sdk";
import { ActivityList } from "../page/activity-list.js";
import type { Launch, ListedRoom, Running, ShowList } from "../page/contender.js";
import { expose, Probe } from "../page/probe.js";

const OLM = { wasm: "/hydrogen/olm.wasm", wasmBundle: "/hydrogen/olm.js" };
const ignore = (): void => undefined;
const DEAF = { onAdd: ignore, onRemove: ignore, onUpdate: ignore, onMove: ignore, onReset: ignore };

async function hydrogen({ session, isCold, withEncryption }: Launch, show: ShowList): Promise<Running> {
  const assetPaths = withEncryption ? { olm: OLM } : {};
  const platform = new Platform({ container: document.body, assetPaths, config: {} });
  // The default logger stores all that it is told. The others log nothing either.
  platform.logger = new Logger({ platform });
  // It expects a service worker.
  Object.defineProperty(platform, "updateService", { value: { updateAuthData: ignore } });
  const client = new Client(platform);

  const list = new ActivityList(show);
  const ready = new Promise<void>((resolve, reject) => {
    client.loadStatus.subscribe((status) => {
      // Its own app shows stored rooms while it catches up. A first sync's rooms appear only once they are stored.
      if (status === (isCold ? LoadStatus.Ready : LoadStatus.FirstSync)) {
        list.fill(Array.from(client.session.rooms.values(), listed));
        client.session.rooms.subscribe({ ...DEAF, onUpdate: (_: string, room: Room) => list.move(listed(room)) });
      }
      if (status === LoadStatus.Ready) resolve();
      if (status === LoadStatus.Error) reject(client.loadError);
    });
  });
  if (isCold) void client.startWithAuthData(session);
  else void client.startWithExistingSession((await platform.sessionInfoStorage.getAll())[0]?.id);
  await ready;

  return {
    async open(roomId) {
      const { entries } = await client.session.rooms.get(roomId).openTimeline();
      entries.subscribe(DEAF);
      return Array.from(entries, ({ id }) => id);
    },
  };
}

function listed({ id, name, lastMessageTimestamp }: Room): ListedRoom {
  return { id, name, lastActivity: lastMessageTimestamp };
}

expose(new Probe(hydrogen));
