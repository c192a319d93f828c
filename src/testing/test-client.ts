import { filter, firstValueFrom } from "rxjs";
import { createClient, memoryStorage, type Client, type ClientOptions, type Room, type RoomEvent } from "../index.js";
import { isObject } from "../protocol/json.js";
import { event, member, state } from "./events.js";
import { createScript, failure, offline, type Asked, type Script } from "./script.js";

export interface TestClientOptions extends Omit<ClientOptions, "fetch"> {
  /** Default: `@me:example.org`. */
  readonly userId?: string;
}

export interface TestRoomOptions {
  readonly id?: string;
  readonly name?: string;
  /** The other members: display names by user ID. */
  readonly members?: Readonly<Record<string, string>>;
  /** The timeline that it starts with. */
  readonly events?: readonly RoomEvent[];
}

/** Each function that returns a promise resolves once the client's stores show what it did. */
export interface TestClient {
  /** Signed in and live. Stop it when the test is over. */
  readonly client: Client;
  readonly userId: string;
  /** For any other answer, and to see what was asked. */
  readonly script: Script;
  readonly addRoom: (options?: TestRoomOptions) => Promise<Room>;
  readonly deliver: (room: Room, ...events: RoomEvent[]) => Promise<void>;
  readonly setTyping: (room: Room, userIds: readonly string[]) => Promise<void>;
  /** The next send is refused for good. Default: `M_FORBIDDEN`. */
  readonly failNextSend: (errcode?: string) => void;
  /** Sends stay `sending` until the returned function is called. */
  readonly holdSends: () => () => void;
  /** No request gets through until the returned function is called. */
  readonly goOffline: () => Promise<() => Promise<void>>;
}

const SEND = /^PUT .*\/(send|redact)\//;

/** A real client with no network. What it sends is accepted and echoed, unless it is told otherwise. */
export async function createTestClient({
  userId = "@me:example.org",
  ...options
}: TestClientOptions = {}): Promise<TestClient> {
  const script = createScript();
  const client = createClient({ storage: memoryStorage(), ...options, fetch: script.fetch });
  const update = (roomId: string, room: object): Promise<void> => script.sync({ rooms: { join: { [roomId]: room } } });
  const reaches = async (status: string): Promise<void> =>
    void (await firstValueFrom(client.sync$.pipe(filter((sync) => sync.status === status))));
  let rooms = 0;

  script.on(/\/(typing|receipt|read_markers)\b/, () => ({}));
  script.on(SEND, (asked) => {
    const [roomId, echo] = echoOf(asked, userId);
    void update(roomId, { timeline: { events: [echo] } });
    return { event_id: echo.event_id };
  });
  await client.signIn({
    homeserver: "https://example.org",
    userId,
    deviceId: "TEST",
    accessToken: "test-access-token",
  });
  await client.start();
  await reaches("live");

  return {
    client,
    userId,
    script,
    async addRoom({ id = `!room${++rooms}:example.org`, name, members = {}, events = [] } = {}) {
      const founding = [
        state(userId, "m.room.create", { room_version: "11" }),
        member(userId),
        ...Object.entries(members).map(([other, displayname]) => member(other, { displayname })),
        ...(name === undefined ? [] : [state(userId, "m.room.name", { name })]),
      ];
      await update(id, { state: { events: founding }, timeline: { events } });
      return client.room(id);
    },
    deliver: (room, ...events) => update(room.id, { timeline: { events } }),
    setTyping: (room, userIds) =>
      update(room.id, { ephemeral: { events: [{ type: "m.typing", content: { user_ids: userIds } }] } }),
    failNextSend(errcode = "M_FORBIDDEN") {
      const remove = script.on(SEND, () => (remove(), failure(403, errcode)));
    },
    holdSends() {
      let release: () => void;
      const released = new Promise<void>((resolve) => (release = resolve));
      const remove = script.on(SEND, () => released);
      return () => (remove(), release());
    },
    async goOffline() {
      const remove = script.on(/./, offline);
      // The poll that is open has to end for the client to notice.
      void script.sync({});
      await reaches("offline");
      return () => (remove(), reaches("live"));
    },
  };
}

function echoOf({ path, body }: Asked, sender: string): [roomId: string, echo: RoomEvent] {
  const [roomId = "", verb, subject = "", transactionId] = path.split("/").slice(-4).map(decodeURIComponent);
  const content = isObject(body) ? body : {};
  const fields = {
    event_id: `$${transactionId}`,
    origin_server_ts: Date.now(),
    unsigned: { transaction_id: transactionId },
  };
  if (verb === "send") return [roomId, event(sender, subject, content, fields)];
  return [roomId, event(sender, "m.room.redaction", { ...content, redacts: subject }, { ...fields, redacts: subject })];
}
