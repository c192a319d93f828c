import type { Client } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { arrayAt, numberAt, stringAt } from "../../protocol/json.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { updateAccountData } from "../account/account-data.js";
import type { ActionOptions } from "../wait-for-sync.js";

export interface RecentEmoji {
  /** Another client may have put in something that this one cannot draw. */
  readonly emoji: string;
  readonly total: number;
}

const RECENT_EMOJI = "m.recent_emoji";
const MAX_ENTRIES = 100;

/** The last used first. */
export function recentEmoji$(client: Client): Store<readonly RecentEmoji[]> {
  return memoizeWeaklyFor(client, ["recent-emoji"], (runtime) =>
    queryStore<readonly RecentEmoji[]>(runtime, [], async (reader) =>
      entriesIn(await reader.get("accountData", RECENT_EMOJI)).map(({ emoji, total }) => ({ emoji, total })),
    ),
  );
}

/** Counts one use, and moves the emoji to the front. */
export async function recordEmoji(client: Client, emoji: string, options?: ActionOptions): Promise<void> {
  if (typeof emoji !== "string" || !emoji) throw new TypeError("The emoji must be a string that is not empty.");
  await updateAccountData(
    client,
    RECENT_EMOJI,
    (content) => {
      const entries = entriesIn(content);
      const before = entries.find((entry) => entry.emoji === emoji);
      const used = { ...before, emoji, total: Math.min((before?.total ?? 0) + 1, Number.MAX_SAFE_INTEGER) };
      const others = entries.filter((entry) => entry.emoji !== emoji);
      return { ...content, recent_emoji: [used, ...others].slice(0, MAX_ENTRIES) };
    },
    options,
  );
}

/** The entries that fit the schema, each with any other fields that it has. */
function entriesIn(content: unknown): RecentEmoji[] {
  return arrayAt(content, "recent_emoji").filter((entry): entry is RecentEmoji => {
    const total = numberAt(entry, "total") ?? -1;
    return stringAt(entry, "emoji") !== undefined && total >= 0 && total <= Number.MAX_SAFE_INTEGER;
  });
}
