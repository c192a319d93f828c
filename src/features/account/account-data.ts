import {
  getAccountData,
  getAccountDataPerRoom,
  setAccountData,
  setAccountDataPerRoom,
  type EventContents,
} from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { ConnectionError, hasErrcode } from "../../http/errors.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { isEqual, isObject } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";
import { asAccount } from "./reauthentication.js";

/** The content of each type. An app adds its own by augmenting this interface. */
export interface AccountDataTypes {
  "m.accepted_terms": EventContents["m.accepted_terms"];
  "m.identity_server": EventContents["m.identity_server"];
  "m.marked_unread": EventContents["m.marked_unread"];
}

/** Any client of the user may have written it, so no field is sure to be there. */
export type AccountData<Type extends string> = Type extends keyof AccountDataTypes
  ? Readonly<Partial<AccountDataTypes[Type]>>
  : Content;

/** Gets the server's whole copy, or `{}`, and returns the whole new one. `undefined` writes nothing. */
export type AccountDataChange<Type extends string> = (current: AccountData<Type>) => AccountData<Type> | undefined;

/** The account's data of one type if given the client, and a room's if given a room. */
export function accountData$<Type extends string>(
  handle: Client | Room,
  type: Type,
): Store<AccountData<Type> | undefined> {
  const store =
    "id" in handle
      ? memoizeWeaklyFor(handle, ["account-data", handle.id, type], (runtime) =>
          queryStore(runtime, undefined, async (reader) =>
            (await reader.get("rooms", handle.id))?.accountData.get(type),
          ),
        )
      : handle.accountData$(type);
  return store as Store<AccountData<Type> | undefined>;
}

/**
 * Changes account data, starting from the server's copy, since ours can be behind. Calls for one type take turns across
 * tabs. The protocol has no such guard between devices.
 */
export function updateAccountData<Type extends string>(
  handle: Client | Room,
  type: Type,
  change: AccountDataChange<Type>,
  options: ActionOptions = {},
): Promise<void> {
  const { database, request } = runtimeOf(handle);
  const roomId = "id" in handle ? handle.id : undefined;
  return asAccount(handle, options.signal, ({ session: { userId } }, signal) =>
    database.connection.lock(JSON.stringify(["account-data", roomId, type]), { signal }, async () => {
      const read = roomId ? getAccountDataPerRoom({ userId, roomId, type }) : getAccountData({ userId, type });
      const current = await request<unknown>(read, { signal }).catch((error: unknown) => {
        if (hasErrcode(error, "M_NOT_FOUND")) return {};
        throw error;
      });
      if (!isObject(current)) throw new ConnectionError(`The server's copy of ${type} is no object.`, "unreadable");
      // `change` gets a copy, so that the comparison below notices a change made in place.
      const changed = change(structuredClone(current) as AccountData<Type>);
      const body = changed === undefined ? current : copyContent(changed);
      if (!isEqual(body, current)) {
        const write = roomId
          ? setAccountDataPerRoom({ userId, roomId, type, body })
          : setAccountData({ userId, type, body });
        await request(write, { signal });
        // This waits under the lock, or the next call's write could overtake this one before sync had shown it.
        await waitForSync(accountData$(handle, type), (shown) => isEqual(shown ?? {}, body), { handle, signal });
      }
    }),
  );
}
