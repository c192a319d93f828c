import { loginWithPassword, type Client, type ClientOptions } from "matrix-stores";
import { encryption, encryptionStatus$, verification$, type EncryptionOptions } from "matrix-stores/crypto";
import { expect } from "vitest";
import { liveClient, watch } from "./clients.js";
import { serverEvents, sharedRoom } from "../bare-api/rooms.js";
import type { User } from "../bare-api/users.js";

export const ENCRYPTED_ROOM = (settings = {}) => ({
  initial_state: [{ type: "m.room.encryption", content: { algorithm: "m.megolm.v1.aes-sha2", ...settings } }],
});

export async function nextStep(client: Client, next: string) {
  const status = await watch(encryptionStatus$(client));
  await expect.poll(() => status.get()).toMatchObject({ next });
  return status;
}

/** A new device of the user's, with encryption. The first gives the account its identity. */
export async function newDevice(user: User, options: ClientOptions & EncryptionOptions = {}) {
  const session = await loginWithPassword({
    homeserver: user.session.homeserver,
    user: user.name,
    password: user.password,
  });
  const client = await liveClient(session, { encryption: encryption(options), ...options });
  const status = await watch(encryptionStatus$(client));
  await expect.poll(() => status.get().next).not.toBe("wait");
  return client;
}

export async function timelineOf(client: Client, roomId: string) {
  const timeline = client.room(roomId).timeline();
  await watch(timeline.items$);
  return timeline;
}

/** Each message as its body, or as why it cannot be read. */
export const readings = (timeline) =>
  timeline.items$
    .get()
    .flatMap((item) =>
      item.unreadable ? [`(${item.unreadable})`] : item.type === "m.room.message" ? [item.content.body] : [],
    );

/** Ada and Bob in an encrypted room, each on a first device. */
export async function encryptedRoom(homeserver: string, { settings = {}, ada: adas = {}, bob: bobs = {} } = {}) {
  const shared = await sharedRoom(homeserver, ENCRYPTED_ROOM(settings));
  const side = async (user: User, options) => {
    const client = await newDevice(user, options);
    return { ...user, client, room: client.room(shared.roomId), timeline: await timelineOf(client, shared.roomId) };
  };
  const [ada, bob] = await Promise.all([side(shared.ada, adas), side(shared.bob, bobs)]);
  return { ...shared, ada, bob };
}

export const reads = (timeline, expected: string[]) => expect.poll(() => readings(timeline)).toEqual(expected);

/** Waits for a verification to be in `phase`. */
export async function reaches(client, id, phase) {
  const store = await watch(verification$(client, id));
  await expect.poll(() => store.get()).toMatchObject({ phase });
  return store.get();
}

/** A `fetch` that keeps encrypted to-device messages back while `isHolding`, and gives them with the next sync after. */
export function keyHolder() {
  const holder = {
    isHolding: false,
    held: [] as { type: string }[],
    async fetch(request: Request, init?: RequestInit) {
      const response = await fetch(request, init);
      if (!request.url.includes("/sync?")) return response;
      const body = await response.json();
      const all = [...holder.held, ...(body.to_device?.events ?? [])];
      holder.held = all.filter(({ type }) => holder.isHolding && type === "m.room.encrypted");
      return Response.json({ ...body, to_device: { events: all.filter((event) => !holder.held.includes(event)) } });
    },
  };
  return holder;
}

export const sealedEvents = async (user, roomId) =>
  (await serverEvents(user, roomId)).filter((event) => event.type === "m.room.encrypted");

export const sessionsOf = async (user, roomId) =>
  new Set((await sealedEvents(user, roomId)).map((event) => event.content.session_id));

/** A `fetch` whose answers `change` can replace, once a test has set it. */
export function meddler() {
  const meddling = {
    change: undefined as ((request: Request) => Response | Promise<Response> | undefined | false) | undefined,
    fetch: async (request, init) => meddling.change?.(request) || fetch(request, init),
  };
  return meddling;
}
