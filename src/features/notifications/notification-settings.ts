import {
  deletePushRule,
  getPushRules,
  setPushRule,
  setPushRuleEnabled,
  type SetPushRuleRequest,
} from "../../api/index.js";
import type { Client, Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { runtimeOf } from "../../client/runtime.js";
import { hasErrcode } from "../../http/errors.js";
import type { Call } from "../../protocol/call.js";
import { randomId } from "../../protocol/identifiers.js";
import { arrayAt, at, stringAt } from "../../protocol/json.js";
import { outcomeOf, PUSH_RULES, rulesIn, type PushRule, type RuleKind } from "../../protocol/push-rules.js";
import type { Store } from "../../reactive/store.js";
import { queryStore } from "../../stores/context.js";
import { asAccount } from "../account/reauthentication.js";
import { waitForSync, type ActionOptions } from "../wait-for-sync.js";

const MODES = ["default", "all", "mentions", "mute"] as const;

/** `"mentions"` includes keywords. `"default"` means that the room has no rule of its own. */
export type NotificationMode = (typeof MODES)[number];

const SOUND = { set_tweak: "sound", value: "default" };

export function notificationMode$(room: Room): Store<NotificationMode> {
  return memoizeWeaklyFor(room, ["notification-mode", room.id], (runtime) =>
    queryStore(runtime, "default", async (reader) => modeIn(await reader.get("accountData", PUSH_RULES), room.id)),
  );
}

export async function setNotificationMode(
  room: Room,
  mode: NotificationMode,
  { signal }: ActionOptions = {},
): Promise<void> {
  if (!MODES.includes(mode)) throw new TypeError(`"${mode}" is no notification mode. Use ${MODES.join(", ")}.`);
  const { id } = room;
  const plan = (rules: unknown): Call<unknown>[] => {
    if (mode === "mute") {
      // Only an override rule outranks the rules for mentions.
      return put(rules, "override", id, {
        conditions: [{ kind: "event_match", key: "room_id", pattern: id }],
        actions: [],
      });
    }
    // The new rule goes in first, so that a failure halfway never makes the room louder than either mode.
    return [
      ...(mode === "default"
        ? remove(
            "room",
            rulesIn(rules, "room").filter((rule) => rule.rule_id === id),
          )
        : put(rules, "room", id, { actions: mode === "all" ? ["notify", SOUND] : [] })),
      ...remove("override", mutesIn(rules, id)),
    ];
  };
  await changeRules(room, plan, (rules) => modeIn(rules, id) === mode, signal);
}

/** The words that highlight a message in any room that is not muted. */
export function keywords$(client: Client): Store<readonly string[]> {
  return memoizeWeaklyFor(client, ["keywords"], (runtime) =>
    queryStore<readonly string[]>(runtime, [], async (reader) =>
      keywordsIn(await reader.get("accountData", PUSH_RULES)),
    ),
  );
}

/** It matches whole words in any case, and may have `*` and `?` in it. */
export async function addKeyword(client: Client, keyword: string, options: ActionOptions = {}): Promise<void> {
  const pattern = patternOf(keyword);
  if (!pattern) throw new TypeError("A keyword cannot be empty.");
  const plan = (rules: unknown): Call<unknown>[] => {
    // A rule's ID can have no slash and no leading dot, and may be in use for another pattern.
    const isFree = !/^\.|[/\\]/.test(pattern) && !rulesIn(rules, "content").some((rule) => rule.rule_id === pattern);
    const ruleId = rulesFor(rules, pattern)[0]?.rule_id ?? (isFree ? pattern : randomId());
    return put(rules, "content", ruleId, { pattern, actions: ["notify", SOUND, { set_tweak: "highlight" }] });
  };
  await changeRules(client, plan, (rules) => keywordsIn(rules).includes(pattern), options.signal);
}

export async function removeKeyword(client: Client, keyword: string, options: ActionOptions = {}): Promise<void> {
  const pattern = patternOf(keyword);
  const matching = (rules: unknown): PushRule[] => rulesFor(rules, pattern);
  await changeRules(
    client,
    (rules) => remove("content", matching(rules)),
    (rules) => matching(rules).length === 0,
    options.signal,
  );
}

function patternOf(keyword: unknown): string {
  if (typeof keyword !== "string") throw new TypeError(`A keyword must be a string, but it is ${typeof keyword}.`);
  return keyword.trim();
}

/**
 * Makes the calls that `plan` gives for the server's current rules. It takes a lock across tabs, since one change can
 * be several requests.
 */
function changeRules(
  handle: Client | Room,
  plan: (rules: unknown) => readonly Call<unknown>[],
  isDone: (rules: unknown) => boolean,
  given: AbortSignal | undefined,
): Promise<void> {
  const runtime = runtimeOf(handle);
  const { database, request } = runtime;
  return asAccount(handle, given, (_account, signal) =>
    database.connection.lock("push-rules", { signal }, async () => {
      const rules = await request(getPushRules(), { signal });
      for (const call of isDone(rules) ? [] : plan(rules)) {
        await request(call, { signal }).catch((error: unknown) => {
          if (call.method !== "DELETE" || !hasErrcode(error, "M_NOT_FOUND")) throw error;
        });
      }
      const shown$ = queryStore(runtime, undefined, (reader) => reader.get("accountData", PUSH_RULES));
      await waitForSync(shown$, isDone, { handle, signal });
    }),
  );
}

/** The calls that set a rule. Replacing a disabled rule leaves it disabled, so it is enabled too. */
function put(rules: unknown, kind: RuleKind, ruleId: string, body: SetPushRuleRequest): Call<unknown>[] {
  const isOff = rulesIn(rules, kind).some((rule) => rule.rule_id === ruleId && !rule.enabled);
  return [
    setPushRule({ kind, ruleId, body }),
    ...(isOff ? [setPushRuleEnabled({ kind, ruleId, body: { enabled: true } })] : []),
  ];
}

function remove(kind: RuleKind, rules: readonly PushRule[]): Call<unknown>[] {
  return rules.map((rule) => deletePushRule({ kind, ruleId: rule.rule_id }));
}

function modeIn(rules: unknown, roomId: string): NotificationMode {
  if (mutesIn(rules, roomId).some((rule) => rule.enabled)) return "mute";
  const own = rulesIn(rules, "room").find((rule) => rule.rule_id === roomId && rule.enabled);
  return !own ? "default" : outcomeOf(own).notify ? "all" : "mentions";
}

/** The rules that mute a room. They are recognised by what they do, since other clients name them as they like. */
function mutesIn(rules: unknown, roomId: string): PushRule[] {
  return rulesIn(rules, "override").filter((rule) => {
    const [condition, ...others] = arrayAt(rule, "conditions");
    const named = at(condition, at(condition, "kind") === "event_match" ? "pattern" : "value");
    return others.length === 0 && at(condition, "key") === "room_id" && named === roomId && !outcomeOf(rule).notify;
  });
}

function keywordsIn(rules: unknown): string[] {
  const active = ownContentRules(rules).filter((rule) => rule.enabled && outcomeOf(rule).notify);
  return [...new Set(active.flatMap((rule) => stringAt(rule, "pattern") ?? []))];
}

function rulesFor(rules: unknown, pattern: string): PushRule[] {
  return ownContentRules(rules).filter((rule) => stringAt(rule, "pattern")?.toLowerCase() === pattern.toLowerCase());
}

function ownContentRules(rules: unknown): PushRule[] {
  return rulesIn(rules, "content").filter((rule) => !rule.rule_id.startsWith("."));
}
