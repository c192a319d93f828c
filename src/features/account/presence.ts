import { getPresence, setPresence as putPresence } from "../../api/index.js";
import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { hasErrcode } from "../../http/errors.js";
import { checkUserId } from "../../protocol/identifier-grammar.js";
import { at, compact, numberAt, stringAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { SINGLETON_KEY } from "../../storage/records.js";
import { createFetched, type Fetched } from "../fetched-store.js";
import type { ActionOptions } from "../wait-for-sync.js";
import { asAccount } from "./reauthentication.js";

const STATES = ["online", "unavailable", "offline"] as const;
export type PresenceState = (typeof STATES)[number];

export interface Presence {
  /** `"unknown"` until it has loaded, and if the server will not say. */
  readonly presence: PresenceState | "unknown";
  readonly statusMessage?: string;
  /** While this is true, `lastActiveAt` is not updated. */
  readonly currentlyActive: boolean;
  /** By this device's clock. */
  readonly lastActiveAt?: number;
}

export function presence$(client: Client, userId: string): Store<Presence> {
  return presenceOf(client, userId).store;
}

/** Leaving out `statusMessage` clears it. The presence lasts, in every tab and over reloads, until it is set again. */
export async function setPresence(
  client: Client,
  presence: PresenceState,
  options: ActionOptions & { readonly statusMessage?: string } = {},
): Promise<void> {
  if (!STATES.includes(presence)) throw new TypeError(`"${presence}" is no presence. Use ${STATES.join(", ")}.`);
  await asAccount(client, options.signal, async ({ session: { userId }, login }, signal) => {
    // The presence is stored, or the next sync would mark the user online again.
    await runtimeOf(client).database.write(async (writer) => {
      const account = await writer.get("session", SINGLETON_KEY);
      if (account?.login === login) writer.put("session", SINGLETON_KEY, { ...account, presence });
    }, "durable");
    await client.request(putPresence({ userId, body: { presence, status_msg: options.statusMessage } }), { signal });
    await presenceOf(client, userId).refresh();
  });
}

function presenceOf(client: Client, userId: string): Fetched<Presence> {
  return memoizeWeaklyFor(client, ["presence", checkUserId(userId)], ({ broadcasts$ }) =>
    createFetched(client, {
      empty: readPresence(undefined),
      load: (signal) =>
        client.request(getPresence({ userId }), { signal }).then(readPresence, (error: unknown) => {
          if (hasErrcode(error, "M_NOT_FOUND", "M_FORBIDDEN")) return readPresence(undefined);
          throw error;
        }),
      follow: (fetched) =>
        broadcasts$.subscribe(({ presence }) => {
          const latest = presence?.findLast(({ type, sender }) => type === "m.presence" && sender === userId);
          if (latest) fetched.show(readPresence(latest.content));
        }),
    }),
  );
}

function readPresence(content: unknown): Presence {
  const ago = numberAt(content, "last_active_ago");
  return compact<Presence>({
    presence: STATES.find((state) => state === at(content, "presence")) ?? "unknown",
    statusMessage: stringAt(content, "status_msg") || undefined,
    currentlyActive: at(content, "currently_active") === true,
    lastActiveAt: ago === undefined ? undefined : Date.now() - ago,
  });
}
