import { randomUUID } from "node:crypto";
import { createRoomWith, say } from "../../test/support/bare-api/conversation.js";
import type { User } from "../../test/support/bare-api/users.js";
import { picture, upload } from "./demo-actor.js";
import { createEngineRoom } from "./demo-engine-room.js";
import { createNoticeboard, createOuting } from "./demo-outing.js";

export type AddUser = (name: string, password: string) => Promise<User>;

export interface DemoRooms {
  regulars: readonly User[];
  lounge: string;
  parrot: User;
  joan: User;
  /** The encrypted room. */
  hut: string;
}

/** Gives `visitor` group rooms, a direct chat, a space, a mention and an invite, so that each kind of row has an example. */
export async function createDemoRooms(visitor: User, addUser: AddUser, link?: string): Promise<DemoRooms> {
  await setDisplayName(visitor, "Ada");
  const grace = await register(addUser, "Grace");
  const alan = await register(addUser, "Alan");
  const parrot = await register(addUser, "Parrot");
  await parrot.api("PUT", `/v3/profile/${encodeURIComponent(parrot.userId)}/avatar_url`, {
    avatar_url: await upload(parrot, await picture("parrot")),
  });

  const books = await createRoomWith(alan, [], { name: "Book club", invite: [visitor.userId] });
  await say(alan, books, "This month: Frankenstein. Bring opinions.");

  const direct = await createRoomWith(parrot, [visitor], { is_direct: true, preset: "trusted_private_chat" });
  await visitor.api("PUT", `/v3/user/${encodeURIComponent(visitor.userId)}/account_data/m.direct`, {
    [parrot.userId]: [direct],
  });
  await say(parrot, direct, "Say something, and I will say it back.");

  const joan = await register(addUser, "Joan");
  const hut = await createRoomWith(joan, [visitor], {
    name: "Hut 8",
    topic: "Encrypted. Write, and Joan answers. You can verify her from the member list.",
    initial_state: [{ type: "m.room.encryption", content: { algorithm: "m.megolm.v1.aes-sha2" } }],
  });

  await createNoticeboard(visitor, alan);
  await createOuting({ ada: visitor, grace, alan }, link);
  const engineRoom = await createEngineRoom({ ada: visitor, grace, alan });
  const library = await createRoomWith(alan, [], {
    name: "Library",
    topic: "Open to all",
    preset: "public_chat",
    room_alias_name: "library",
  });
  await createRoomWith(visitor, [], {
    name: "Workshop",
    creation_content: { type: "m.space" },
    initial_state: [engineRoom, hut, library].map((roomId) => ({
      type: "m.space.child",
      state_key: roomId,
      content: { via: [visitor.userId.replace(/^.*?:/, "")] },
    })),
  });

  const lounge = await createRoomWith(grace, [visitor, alan], { name: "Lounge", topic: "Someone is always talking" });
  await say(grace, lounge, "Welcome! This is a real Synapse, running on your machine.");
  await say(
    alan,
    lounge,
    "Write something, then reload: the page comes back from IndexedDB before it asks the server.",
  );

  return { regulars: [grace, alan], lounge, parrot, joan, hut };
}

async function register(addUser: AddUser, displayName: string): Promise<User> {
  const user = await addUser(displayName.toLowerCase(), randomUUID());
  await setDisplayName(user, displayName);
  return user;
}

async function setDisplayName(user: User, displayname: string): Promise<void> {
  await user.api("PUT", `/v3/profile/${encodeURIComponent(user.userId)}/displayname`, { displayname });
}
