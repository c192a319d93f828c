import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { readRoomState, type RoomState } from "../../log/room-state.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content, StateEvent } from "../../protocol/events.js";
import { checkRoomId } from "../../protocol/identifier-grammar.js";
import { mxcAt, parseMxc } from "../../protocol/identifiers.js";
import { at, compact, compareText, entriesAt, objectAt, stringAt, stringsAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { queryStore } from "../../stores/context.js";
import { updateAccountData } from "../account/account-data.js";
import { updateRoomState, type StateOptions } from "../rooms/room-state.js";
import { readParents } from "../spaces/spaces.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface PackImage {
  readonly shortcode: string;
  readonly url: string;
  /** What it shows, in words. */
  readonly body?: string;
  readonly info?: Content;
}

export interface ImagePack {
  readonly roomId: string;
  readonly stateKey: string;
  /** Why it is offered: the user has enabled it everywhere, or it is this room's, or a space's above it. */
  readonly source: "account" | "room" | "space";
  /** The pack's own, or else its room's. */
  readonly name?: string;
  readonly avatarUrl?: string;
  readonly attribution?: string;
  readonly usage: readonly ("emoticon" | "sticker")[];
  readonly images: readonly PackImage[];
}

const PACK = "m.room.image_pack";
const ENABLED_PACKS = "m.image_pack.rooms";
const USAGES = ["emoticon", "sticker"] as const;
const MAX_SPACES = 8;

/** The packs to offer in a room, in the order to offer them, each once. Packs of rooms we have not joined are left out. */
export function imagePacks$(room: Room): Store<readonly ImagePack[]> {
  return memoizeWeaklyFor(room, ["image-packs", room.id], (runtime) =>
    queryStore<readonly ImagePack[]>(runtime, [], (reader) => readPacks(reader, room.id)),
  );
}

/** Offers a pack in every room, or stops doing so. */
export async function setImagePackEnabled(
  client: Client,
  { roomId, stateKey }: Pick<ImagePack, "roomId" | "stateKey">,
  enabled: boolean,
  options?: ActionOptions,
): Promise<void> {
  checkRoomId(roomId);
  if (typeof stateKey !== "string")
    throw new TypeError('A pack is named by its roomId and its stateKey, which may be "".');
  const change = (content: Content): Content => {
    const entry = enabled ? (objectAt(content, "rooms", roomId, stateKey) ?? {}) : undefined;
    const packs = { ...objectAt(content, "rooms", roomId), [stateKey]: entry };
    const remaining = Object.values(packs).some((pack) => pack !== undefined) ? packs : undefined;
    return { ...content, rooms: { ...objectAt(content, "rooms"), [roomId]: remaining } };
  };
  return updateAccountData(client, ENABLED_PACKS, change, options);
}

/** Puts an image in one of a room's packs, which is made if need be. `undefined` takes it out. */
export async function setPackImage(
  room: Room,
  shortcode: string,
  image: Omit<PackImage, "shortcode"> | undefined,
  options?: StateOptions,
): Promise<void> {
  if (typeof shortcode !== "string" || (image && !/^[\w-]{1,100}$/.test(shortcode))) {
    throw new TypeError(`"${shortcode}" is no shortcode, which is 1 to 100 letters, digits, "-" and "_".`);
  }
  const entry = image && copyContent({ url: checkImageUrl(image), body: image.body, info: image.info });
  const change = (pack: Content): Content => ({ ...pack, images: { ...objectAt(pack, "images"), [shortcode]: entry } });
  await updateRoomState(room, PACK, change, options);
}

export function checkImageUrl({ url }: Pick<PackImage, "url">): string {
  if (parseMxc(url)) return url;
  throw new TypeError(`${url} is not a valid mxc:// URI.`);
}

async function readPacks(reader: Reader, roomId: string): Promise<ImagePack[]> {
  const packs = new Map<string, ImagePack>();
  const add = async (from: string, source: ImagePack["source"], stateKeys?: readonly string[]): Promise<void> => {
    const state = await joinedState(reader, from);
    if (!state) return;
    const events = stateKeys
      ? await Promise.all(stateKeys.map((stateKey) => state.event(PACK, stateKey)))
      : (await state.events(PACK)).sort((a, b) => compareText(a.state_key, b.state_key));
    for (const event of events) {
      const id = JSON.stringify([from, event?.state_key]);
      if (event && !packs.has(id)) packs.set(id, { roomId: from, source, ...(await readPack(event, state)) });
    }
  };
  for (const [from, enabled] of entriesAt(await reader.get("accountData", ENABLED_PACKS), "rooms")) {
    await add(from, "account", Object.keys(objectAt(enabled) ?? {}));
  }
  const seen = new Set<string>();
  for (let id: string | undefined = roomId; id && !seen.has(id) && seen.size <= MAX_SPACES;) {
    seen.add(id);
    await add(id, id === roomId ? "room" : "space");
    id = (await readParents(reader, id, { canonicalOnly: true }))[0];
  }
  return [...packs.values()].filter(({ images }) => images.length > 0);
}

async function readPack(event: StateEvent, state: RoomState): Promise<Omit<ImagePack, "roomId" | "source">> {
  const meta = at(event.content, "pack");
  const usage = stringsAt(meta, "usage");
  return compact({
    stateKey: event.state_key,
    name: stringAt(meta, "display_name") ?? stringAt(await state.event("m.room.name"), "content", "name"),
    avatarUrl: mxcAt(meta, "avatar_url") ?? mxcAt(await state.event("m.room.avatar"), "content", "url"),
    attribution: stringAt(meta, "attribution"),
    usage: USAGES.filter((use) => usage.length === 0 || usage.includes(use)),
    images: entriesAt(event.content, "images").flatMap(([shortcode, image]) => {
      const url = stringAt(image, "url");
      if (!url || !parseMxc(url)) return [];
      return compact({ shortcode, url, body: stringAt(image, "body"), info: objectAt(image, "info") });
    }),
  });
}

async function joinedState(reader: Reader, roomId: string): Promise<RoomState | undefined> {
  return (await reader.get("rooms", roomId))?.membership === "join" ? readRoomState(reader, roomId) : undefined;
}
