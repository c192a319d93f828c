import { createRoom as createCall, type CreateRoomRequest } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { readUserId } from "../../log/account-data.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import {
  checkRoomAlias,
  checkUserId,
  InvalidIdentifierError,
  serverNameOf,
} from "../../protocol/identifier-grammar.js";
import { imageAddress } from "../media/image-upload.js";
import { waitForSync } from "../wait-for-sync.js";
import { withEmailInvites } from "./email-invites.js";
import type { IdentityOptions } from "./identity-server.js";
import { waitForRoom } from "./joining.js";
import { ENCRYPTION } from "./room-settings.js";

export interface CreateRoomOptions extends IdentityOptions {
  readonly name?: string;
  readonly topic?: string;
  /** A file, or an `mxc://` URI. */
  readonly avatar?: Blob | string;
  /** `lobby`, or in full, `#lobby:example.org`. */
  readonly alias?: string;
  /** Default: `"private_chat"`, which takes an invite to join. */
  readonly preset?: "private_chat" | "trusted_private_chat" | "public_chat";
  /** Lists it in the server's room directory. */
  readonly published?: boolean;
  readonly invite?: readonly string[];
  /** Email addresses, as for `inviteByEmail`. */
  readonly inviteByEmail?: readonly string[];
  readonly encrypted?: boolean;
  /** Default: the server's. */
  readonly version?: string;
  readonly state?: readonly { readonly type: string; readonly stateKey?: string; readonly content: Content }[];
  /** Each key replaces that of the server's `m.room.power_levels`. */
  readonly powerLevels?: Content;
  /** For `m.room.create`, such as `type`, `m.federate` or `additional_creators`. */
  readonly creation?: Content;
}

export function createRoom(client: Client, options: CreateRoomOptions = {}): Promise<Room> {
  return create(client, options, {});
}

/** Only admins can post in a space, since clients show no timeline for one. */
export function createSpace(client: Client, options: CreateRoomOptions = {}): Promise<Room> {
  const creation = { ...options.creation, type: "m.space" };
  return createRoom(client, { ...options, creation, powerLevels: { events_default: 100, ...options.powerLevels } });
}

export async function create(client: Client, options: CreateRoomOptions, more: CreateRoomRequest): Promise<Room> {
  checkClient(client);
  const { name, topic, avatar, alias, preset = "private_chat", signal } = options;
  const state = (options.state ?? []).map(({ type, stateKey = "", content }) => ({
    type,
    state_key: stateKey,
    content: copyContent(content),
  }));
  const body: CreateRoomRequest = {
    name,
    topic,
    preset,
    visibility: options.published ? "public" : undefined,
    invite: options.invite?.map(checkUserId),
    room_version: options.version,
    power_level_content_override: options.powerLevels && copyContent(options.powerLevels),
    creation_content: options.creation && copyContent(options.creation),
    room_alias_name: alias === undefined ? undefined : await localpartOf(client, alias),
    initial_state: state,
    ...more,
  };
  if (options.encrypted) state.unshift({ type: "m.room.encryption", state_key: "", content: ENCRYPTION });
  if (avatar !== undefined) {
    state.push({ type: "m.room.avatar", state_key: "", content: { url: await imageAddress(client, avatar, options) } });
  }
  const answer = await withEmailInvites(client, options.inviteByEmail ?? [], options, (invites) =>
    client.request(createCall({ body: invites.length > 0 ? { ...body, invite_3pid: invites } : body }), { signal }),
  );
  const room = await waitForRoom(client, answer, ["join"], signal);
  // Sync can show the room while the server is still sending its initial state.
  const expected = [
    room.state$("m.room.join_rules"),
    ...(alias ? [room.state$("m.room.canonical_alias")] : []),
    ...state.map(({ type, state_key: stateKey }) => room.state$(type, stateKey)),
    ...(name ? [room.state$("m.room.name")] : []),
    ...(topic ? [room.state$("m.room.topic")] : []),
    ...(body.invite ?? []).map((userId) => room.state$("m.room.member", userId)),
  ];
  await Promise.all(expected.map((store) => waitForSync(store, Boolean, { handle: client, signal })));
  return room;
}

async function localpartOf(client: Client, alias: string): Promise<string> {
  const server = serverNameOf(await runtimeOf(client).database.read(readUserId));
  // The client is signed out, and the request will fail with that error.
  if (server === undefined) return alias;
  const full = checkRoomAlias(`#${alias.replace(/^#/, "")}${alias.includes(":") ? "" : `:${server}`}`);
  if (serverNameOf(full) !== server) throw new InvalidIdentifierError("room alias", alias, `one on ${server}`);
  return full.slice(1, full.indexOf(":"));
}
