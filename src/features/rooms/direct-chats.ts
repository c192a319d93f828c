import type { Client, Room } from "../../client/handles.js";
import { memoizeFor } from "../../client/memoize.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { MatrixError } from "../../http/errors.js";
import { DIRECT } from "../../log/account-data.js";
import { MEMBER } from "../../log/room-state.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { stringsAt } from "../../protocol/json.js";
import { updateAccountData } from "../account/account-data.js";
import { asAccount } from "../account/reauthentication.js";
import { waitForSync } from "../wait-for-sync.js";
import { create, type CreateRoomOptions } from "./create-room.js";
import { setDirect } from "./direct-rooms.js";
import { acceptInvite } from "./joining.js";
import { fetchState } from "./room-state.js";

/** Apart from `signal`, these apply only if a room has to be made. It is `encrypted` by default if the client can encrypt. */
export type DirectChatOptions = Omit<
  CreateRoomOptions,
  "invite" | "inviteByEmail" | "acceptedTerms" | "defaultIdentityServer" | "alias" | "published"
>;

/** The latest direct chat that `userId` is still in, or else the one they invited us to, or else a new one. */
export async function openDirectChat(client: Client, userId: string, options: DirectChatOptions = {}): Promise<Room> {
  checkClient(client);
  checkUserId(userId);
  const {
    encryption,
    database: { connection },
  } = runtimeOf(client);
  // The lock keeps a double click, or another tab, from making a second room.
  return asAccount(client, options.signal, ({ session, login }, signal) =>
    connection.lock(JSON.stringify(["direct-chat", userId]), { signal }, async () => {
      await waitForSync(client.sync$, ({ status }) => status === "live", { handle: client, signal });
      // A room that we made is found again even if writing `m.direct` failed, or sync has yet to show it.
      const made = memoizeFor(client, ["direct-chats", login, userId], () => new Set<string>());
      let room = await existingChat(client, userId, made, signal);
      if (!room) {
        const invite = userId === session.userId ? [] : [userId];
        room = await create(
          client,
          { preset: "trusted_private_chat", encrypted: encryption !== undefined, ...options, invite, signal },
          { is_direct: true },
        );
        made.add(room.id);
      }
      await setDirect(room, userId, { signal });
      return room;
    }),
  );
}

async function existingChat(
  client: Client,
  userId: string,
  made: ReadonlySet<string>,
  signal: AbortSignal,
): Promise<Room | undefined> {
  const ids = new Set(made);
  await updateAccountData(client, DIRECT, (direct) => void stringsAt(direct, userId).forEach((id) => ids.add(id)), {
    signal,
  });
  const rooms = client.rooms$.get();
  const joined = rooms.filter(({ id, membership }) => ids.has(id) && membership === "join").map(({ id }) => id);
  const unseen = [...made].filter((id) => !client.room(id).summary$.get());
  for (const id of [...joined, ...unseen]) if (await isShared(client.room(id), userId, signal)) return client.room(id);
  const invite = rooms.find(({ isDirect, inviter }) => isDirect && inviter === userId);
  if (!invite) return undefined;
  const room = client.room(invite.id);
  // They may have left since, or the room may be out of reach.
  const isAccepted = await acceptInvite(room, { signal }).then(() => true, unlessRefused);
  return isAccepted && (await isShared(room, userId, signal)) ? room : undefined;
}

/** Lazy loading can leave the other member out of our copy, so the server is asked. */
async function isShared(room: Room, userId: string, signal: AbortSignal): Promise<boolean> {
  return fetchState(room, MEMBER, { stateKey: userId, signal }).then(
    ({ membership }) => membership === "join" || membership === "invite",
    unlessRefused,
  );
}

function unlessRefused(error: unknown): false {
  if (error instanceof MatrixError && (error.status === 403 || error.status === 404)) return false;
  throw error;
}
