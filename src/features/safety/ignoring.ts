import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { IGNORED_USERS, readIgnoredUsers } from "../../log/account-data.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { objectAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { updateAccountData } from "../account/account-data.js";
import { asAccount } from "../account/reauthentication.js";
import type { ActionOptions } from "../wait-for-sync.js";

export function ignoredUsers$(client: Client): Store<readonly string[]> {
  return memoizeWeaklyFor(client, ["ignored-users"], (runtime) =>
    queryStore<readonly string[]>(runtime, [], async (reader) => [...(await readIgnoredUsers(reader))].sort()),
  );
}

/** The server stops sending their messages and invites, and timelines hide those that came before. */
export function ignoreUser(client: Client, userId: string, options: ActionOptions = {}): Promise<void> {
  return asAccount(client, options.signal, ({ session }, signal) => {
    if (checkUserId(userId) === session.userId) throw new TypeError("You cannot ignore yourself.");
    return updateAccountData(
      client,
      IGNORED_USERS,
      (content) => ({ ...content, ignored_users: { [userId]: {}, ...objectAt(content, "ignored_users") } }),
      { signal },
    );
  });
}

/** Takes any entry of `ignoredUsers$`, even a malformed one. */
export function unignoreUser(client: Client, userId: string, options?: ActionOptions): Promise<void> {
  return updateAccountData(
    client,
    IGNORED_USERS,
    (content) => {
      const ignored = objectAt(content, "ignored_users");
      return ignored && { ...content, ignored_users: { ...ignored, [userId]: undefined } };
    },
    options,
  );
}
