import { Observable } from "rxjs";
import type { Client, Room } from "../../client/handles.js";
import { memoizeFor, memoizeWeaklyFor } from "../../client/memoize.js";
import { checkClient, runtimeOf } from "../../client/runtime.js";
import { checkRoomId } from "../../protocol/identifier-grammar.js";
import { isEqual, stringsAt } from "../../protocol/json.js";
import { query } from "../../reactive/query.js";
import type { Store } from "../../reactive/store.js";
import type { Reader } from "../../storage/transaction.js";
import { lazyStore, queryStore } from "../../stores/context.js";
import { updateAccountData } from "../account/account-data.js";
import { joinRoom, type JoinOptions } from "../rooms/joining.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { byKey, readRules, type PolicyRule } from "./policy-rules.js";
import { areBansStale, readListRooms, readSubscriptions, SETTINGS, SUBSCRIPTIONS, updateBans } from "./stored-bans.js";

/**
 * Hides what the user's policy lists ban, and keeps up with their rules whenever the client runs. Call it once, beside
 * `createClient`. It does no I/O until the client starts.
 */
export function applyPolicyLists(client: Client): void {
  checkClient(client);
  memoizeFor(client, ["apply-policy-lists"], ({ database: { stored }, keepAlive, report }) => {
    const update = (isStale: boolean): void => void (isStale && stored.write(updateBans).catch(report));
    return keepAlive.whileRunning(new Observable(() => stored.watch(query(areBansStale, update)))).subscribe();
  });
}

/** The room IDs of the lists that the user subscribes to. */
export function policyLists$(client: Client): Store<readonly string[]> {
  checkClient(client);
  return memoizeWeaklyFor(client, ["policy-lists"], (runtime) =>
    queryStore<readonly string[]>(runtime, [], readSubscriptions),
  );
}

/** The rules of every subscribed list if given the client, and those of one room if given that, subscribed or not. */
export function policyRules$(handle: Client | Room): Store<readonly PolicyRule[]> {
  runtimeOf(handle);
  const roomId = "id" in handle ? handle.id : undefined;
  const select = async (reader: Reader): Promise<PolicyRule[]> => {
    const ids = roomId === undefined ? (await readListRooms(reader)).map(({ id }) => id) : [roomId];
    return (await Promise.all(ids.map((id) => readRules(reader, id)))).flat();
  };
  return memoizeWeaklyFor(handle, ["policy-rules", roomId], (runtime) =>
    lazyStore<readonly PolicyRule[]>(runtime, [], (writable, subscription) => {
      let last: readonly PolicyRule[] | undefined;
      // A message in a list's room changes no rule, and then thousands of them need no sorting and comparing.
      const publish = (rules: PolicyRule[]): void => {
        if (!isEqual(last, rules)) writable.set([...(last = rules)].sort(byKey));
      };
      subscription.add(runtime.database.watch(query(select, publish)));
    }),
  );
}

/** Joins a list's room, by whatever `joinRoom` takes, and hides what it bans. Its other members see that the user joined. */
export async function subscribeToPolicyList(client: Client, target: string, options: JoinOptions = {}): Promise<Room> {
  const list = await joinRoom(client, target, options);
  await changeSubscriptions(client, (ids) => (ids.includes(list.id) ? undefined : [...ids, list.id]), options);
  return list;
}

/** Brings back what only this list hid. The user stays in its room. */
export async function unsubscribeFromPolicyList(
  client: Client,
  roomId: string,
  options: ActionOptions = {},
): Promise<void> {
  checkRoomId(roomId);
  const change = (ids: string[]): string[] | undefined =>
    ids.includes(roomId) ? ids.filter((id) => id !== roomId) : undefined;
  await changeSubscriptions(client, change, options);
}

async function changeSubscriptions(
  client: Client,
  change: (ids: string[]) => string[] | undefined,
  { signal }: ActionOptions,
): Promise<void> {
  applyPolicyLists(client);
  await updateAccountData(
    client,
    SETTINGS,
    (settings) => {
      const ids = change(stringsAt(settings, SUBSCRIPTIONS));
      return ids && { ...settings, [SUBSCRIPTIONS]: ids };
    },
    { signal },
  );
  await runtimeOf(client).database.stored.write(updateBans);
}
