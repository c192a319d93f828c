import { serverEvents } from "../../support/bare-api/rooms.js";
import type { Device } from "../devices/device.js";
import type { Account } from "../servers.js";
import type { Send, World } from "../world.js";

// What the server holds, read with the bare API.

export const isMemberEvent = (event, userId: string) => event.type === "m.room.member" && event.state_key === userId;
export const relationOf = (event) => event.content["m.relates_to"] ?? {};
export const isRedacted = (event) => event.unsigned?.redacted_because !== undefined;

export async function isCrossSigned({ account, session: { userId, deviceId } }: Device): Promise<boolean> {
  const keys = await account.api("POST", "/v3/keys/query", { device_keys: { [userId]: [] } });
  const [signer] = Object.keys(keys.self_signing_keys?.[userId]?.keys ?? {});
  return keys.device_keys?.[userId]?.[deviceId]?.signatures[userId][signer] !== undefined;
}

/** Every event of every room that was sent to, whoever may see it, and what each send became. */
export class History {
  readonly #rooms = new Map<string, object[]>();
  readonly #sends = new Map<string, Send>();
  /** By event ID: the type and content of the encrypted events that the judges have opened. */
  readonly opened = new Map<string, { type: string; content: object }>();

  static async read(world: World): Promise<History> {
    const history = new History();
    for (const roomId of new Set(world.roomIds.values())) {
      const events = [];
      for (let from = ""; from !== undefined;) {
        const page = await world.server.admin(
          "GET",
          `/v1/rooms/${roomId}/messages?dir=b&limit=500${from && `&from=${from}`}`,
        );
        events.push(...page.chunk);
        from = page.end;
      }
      history.#rooms.set(roomId, events.reverse());
    }
    // Taking back an unsent event gives that event's own key.
    for (const send of world.sends.toReversed()) history.#sends.set(send.device.tap.accepted.get(send.key), send);
    history.#sends.delete(undefined);
    return history;
  }

  eventsIn(roomId: string) {
    return this.#rooms.get(roomId) ?? [];
  }

  eventOf({ device, roomId, key }: Send) {
    return this.eventsIn(roomId).find((event) => event.event_id === device.tap.accepted.get(key));
  }

  sendOf(event): Send | undefined {
    return this.#sends.get(event.event_id);
  }
}

/** What a user's account holds: each joined room's state, visible events and counts, and the invites. */
export async function readAccount(account: Account) {
  const filter = encodeURIComponent(JSON.stringify({ room: { timeline: { limit: 1 } }, presence: { types: [] } }));
  const sync = await account.api("GET", `/v3/sync?timeout=0&set_presence=offline&filter=${filter}`);
  const joined = [];
  for (const [id, room] of Object.entries(sync.rooms?.join ?? {})) {
    const [state, events] = await Promise.all([account.api("GET", `/v3/rooms/${id}/state`), serverEvents(account, id)]);
    joined.push({ id, state, events, unread: room["unread_notifications"] });
  }
  const ignoring = sync.account_data?.events.find(({ type }) => type === "m.ignored_user_list");
  return {
    joined,
    invited: Object.entries(sync.rooms?.invite ?? {}).map(([id, room]) => ({
      id,
      inviter: room["invite_state"].events.find((event) => isMemberEvent(event, account.userId))?.sender,
    })),
    ignored: Object.keys(ignoring?.content.ignored_users ?? {}),
  };
}

export type AccountTruth = Awaited<ReturnType<typeof readAccount>>;
