import { randomUUID } from "node:crypto";
import { createRoomWith, say } from "../../test/support/conversation.js";
import type { User } from "../../test/support/users.js";
import { picture, upload } from "./demo-actor.js";
import { createEngineRoom } from "./demo-engine-room.js";

export type AddUser = (name: string, password: string) => Promise<User>;

export interface DemoRooms {
  regulars: readonly User[];
  lounge: string;
  parrot: User;
}

/** Gives `visitor` group rooms, a direct chat, a mention and an invite, so that each kind of row has an example. */
export async function createDemoRooms(visitor: User, addUser: AddUser): Promise<DemoRooms> {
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

  await createEngineRoom({ ada: visitor, grace, alan });

  const lounge = await createRoomWith(grace, [visitor, alan], { name: "Lounge", topic: "Someone is always talking" });
  await say(grace, lounge, "Welcome! This is a real Synapse, running on your machine.");
  await say(
    alan,
    lounge,
    "Write something, then reload: the page comes back from IndexedDB before it asks the server.",
  );

  return { regulars: [grace, alan], lounge, parrot };
}

async function register(addUser: AddUser, displayName: string): Promise<User> {
  const user = await addUser(displayName.toLowerCase(), randomUUID());
  await setDisplayName(user, displayName);
  return user;
}

async function setDisplayName(user: User, displayname: string): Promise<void> {
  await user.api("PUT", `/v3/profile/${encodeURIComponent(user.userId)}/displayname`, { displayname });
}
