import { inject } from "vitest";
import { liveClient } from "./clients.js";
import { registerUser } from "../bare-api/users.js";

/** New users of a real server, each with a live client. */
export function actors(names: string[], homeserver = inject("synapse")) {
  return Promise.all(
    names.map(async (name) => {
      const user = await registerUser(homeserver, name);
      return { ...user, client: await liveClient(user.session) };
    }),
  );
}

export const idsOf = (items: readonly { id: string }[]) => items.map(({ id }) => id);
