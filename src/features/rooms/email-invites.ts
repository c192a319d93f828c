import type { Subscription } from "rxjs";
import { inviteBy3PID, type Invite3pid } from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { MatrixError } from "../../http/errors.js";
import { withoutSecrets } from "../../http/send.js";
import { MAIN, RoomLog } from "../../log/room-log.js";
import { MEMBER, RoomState } from "../../log/room-state.js";
import type { RoomEvent, StateEvent } from "../../protocol/events.js";
import { compact, compareText, stringAt } from "../../protocol/json.js";
import { query } from "../../reactive/query.js";
import type { Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { lazyStore } from "../../stores/context.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { withIdentityServer, type IdentityOptions } from "./identity-server.js";
import { setRoomState } from "./room-state.js";

/** An invite to an address that no Matrix user has claimed yet. */
export interface EmailInvite {
  /** The identity server's token for it, which is the state key of its event. */
  readonly id: string;
  /** What the identity server shows of the address, such as `ada...@exa...`. */
  readonly name: string;
  readonly sender: string;
  readonly timestamp?: number;
}

const THIRD_PARTY_INVITE = "m.room.third_party_invite";

/**
 * Invites the user who has this address, or else has the identity server write to it. That server learns the address,
 * the room's name and who invites. Rejects with an `IdentityTermsError` if the user has terms to accept first.
 */
export async function inviteByEmail(room: Room, address: string, options: IdentityOptions = {}): Promise<void> {
  const { client, request } = runtimeOf(room);
  await withEmailInvites(client(), [address], options, ([body]) =>
    request(inviteBy3PID({ roomId: room.id, body: body as Invite3pid }), { signal: options.signal }),
  );
}

/** Runs `work` with the addresses in the form that the homeserver takes. With none, no identity server is asked. */
export function withEmailInvites<T>(
  client: Client,
  given: readonly string[],
  options: IdentityOptions,
  work: (invites: Invite3pid[]) => Promise<T>,
): Promise<T> {
  const isArray: boolean = Array.isArray(given);
  if (!isArray) throw new TypeError("inviteByEmail must be an array of addresses.");
  const addresses = given.map(checkEmail);
  if (addresses.length === 0) return work([]);
  return withIdentityServer(client, options, (access) =>
    work(addresses.map((address) => ({ ...access, medium: "email", address }))).catch((error: unknown) => {
      throw masked(error, [access.id_access_token, ...addresses]);
    }),
  );
}

/** A server may quote what it rejects. */
function masked(error: unknown, secrets: readonly string[]): unknown {
  if (!(error instanceof MatrixError)) return error;
  const { message, stack, data } = error;
  return Object.assign(error, withoutSecrets({ message, stack }, secrets), { data: withoutSecrets(data, secrets) });
}

/** The spec has addresses case-folded. The value is not quoted, since errors end up in logs. */
function checkEmail(value: unknown): string {
  const address = typeof value === "string" ? value.trim() : "";
  if (!/^[^\s@<>:]+@[^\s@<>:]+$/.test(address)) throw new TypeError("An email address must be like ada@example.org.");
  return address.toLowerCase().replaceAll("ß", "ss").replaceAll("ς", "σ");
}

/** The room's invites by email that are neither claimed nor revoked, oldest first. */
export function emailInvites$(room: Room): Store<readonly EmailInvite[]> {
  return memoizeWeaklyFor(room, ["email-invites", room.id], (runtime) =>
    lazyStore<readonly EmailInvite[]>(runtime, [], (writable, subscription) => {
      let members: Subscription | undefined;
      const publish = (invites: EmailInvite[]): void => {
        writable.set(invites);
        // A claim is in a member's event, which lazy loading may have left out.
        if (invites.length > 0) subscription.add((members ??= room.members$.subscribe()));
      };
      subscription.add(runtime.database.watch(query((reader) => readInvites(reader, room.id), publish)));
    }),
  );
}

async function readInvites(reader: Reader, roomId: string): Promise<EmailInvite[]> {
  const room = await reader.get("rooms", roomId);
  const state = await new RoomState(reader, roomId, room).events();
  const invites = state.flatMap(({ type, state_key: id, sender, content, origin_server_ts: timestamp }) => {
    const name = type === THIRD_PARTY_INVITE ? stringAt(content, "display_name") : undefined;
    return name === undefined ? [] : compact({ id, name, sender, timestamp });
  });
  if (invites.length === 0) return [];
  // The event of a claimed invite stays in the state, and the member's next events do not repeat the claim.
  const log = new RoomLog(reader, roomId, room);
  const claimed = new Set([...state, ...(await log.eventsIn(log.chunksOf(MAIN)))].flatMap(claimsIn));
  return invites
    .filter(({ id }) => !claimed.has(id))
    .sort((a, b) => (a.timestamp ?? 0) - (b.timestamp ?? 0) || compareText(a.id, b.id));
}

/** Servers check the signature of a claim only in an invite. In a join, anyone could write one. */
function claimsIn({ type, content, unsigned }: RoomEvent | StateEvent): string[] {
  if (type !== MEMBER) return [];
  return [content, unsigned?.prev_content].flatMap((one) =>
    stringAt(one, "membership") === "invite" ? (stringAt(one, "third_party_invite", "signed", "token") ?? []) : [],
  );
}

/** Takes the `id` of one of `emailInvites$`. Once an invite is claimed, `kick` takes it back. */
export async function revokeEmailInvite(room: Room, id: string, { signal }: ActionOptions = {}): Promise<void> {
  if (typeof id !== "string" || id === "") throw new TypeError("Give the id of one of emailInvites$.");
  await setRoomState(room, THIRD_PARTY_INVITE, {}, { stateKey: id, signal });
}
