import type { Content, RoomEvent } from "./events.js";
import { containsGlob, containsWords, matchesGlob } from "./glob.js";
import { arrayAt, at, compact, isObject, stringAt, type JsonObject } from "./json.js";
import { levelAt, powerLevelOf, type PowerState } from "./power-levels.js";

export const PUSH_RULES = "m.push_rules";

/** In the order that they are tried. */
const KINDS = ["override", "content", "room", "sender", "underride"] as const;
export type RuleKind = (typeof KINDS)[number];

/** All that push rules can ask about besides the event. */
export interface PushContext {
  /** The content of `m.push_rules`. */
  readonly rules: Content | undefined;
  readonly roomId: string;
  readonly userId: string;
  /** The user's name in this room. */
  readonly displayName?: string;
  /** Joined members only. */
  readonly memberCount: number;
  readonly power: PowerState;
}

export interface PushOutcome {
  readonly notify: boolean;
  /** Never without `notify`. */
  readonly highlight: boolean;
  readonly sound?: string;
  /** Every tweak, custom ones too. */
  readonly tweaks: ReadonlyMap<string, unknown>;
  /** The rule that decided, if one matched. */
  readonly ruleId?: string;
}

/** An invite has no ID or time, and no rule needs them. */
export type PushedEvent = Pick<RoomEvent, "type" | "sender" | "content" | "state_key">;

const MASTER = ".m.rule.master";
/** Servers from before Matrix 1.17 still list these, and skip them for an event that says whom it mentions. */
const TEXT_MENTIONS = [".m.rule.contains_display_name", ".m.rule.contains_user_name", ".m.rule.roomnotif"];
const ROOM_NOTIFICATION_LEVEL = 50;

/** What the first rule that matches says. The user's own events match none. */
export function evaluatePushRules(event: PushedEvent, context: PushContext): PushOutcome {
  if (event.sender === context.userId) return outcomeOf(undefined);
  const whole = { ...event, room_id: context.roomId };
  const skipped = at(event.content, "m.mentions") === undefined ? [] : TEXT_MENTIONS;
  for (const kind of KINDS) {
    const rules = rulesIn(context.rules, kind).filter((rule) => rule.enabled && !skipped.includes(rule.rule_id));
    const match = [...rules.filter((rule) => rule.rule_id === MASTER), ...rules].find((rule) =>
      matches(kind, rule, whole, context),
    );
    if (match) return outcomeOf(match);
  }
  return outcomeOf(undefined);
}

export type PushRule = JsonObject & { readonly rule_id: string; readonly enabled: boolean };

export function rulesIn(content: unknown, kind: RuleKind): PushRule[] {
  return arrayAt(content, "global", kind).filter(
    (rule): rule is PushRule => isObject(rule) && typeof rule.rule_id === "string" && typeof rule.enabled === "boolean",
  );
}

export function outcomeOf(rule: PushRule | undefined): PushOutcome {
  const actions = arrayAt(rule, "actions");
  const tweaks = new Map<string, unknown>();
  for (const action of actions) {
    const name = stringAt(action, "set_tweak");
    if (name !== undefined) tweaks.set(name, at(action, "value") ?? (name === "highlight" ? true : undefined));
  }
  const notify = actions.includes("notify");
  const sound = tweaks.get("sound");
  return compact({
    notify,
    highlight: notify && tweaks.get("highlight") === true,
    sound: notify && typeof sound === "string" ? sound : undefined,
    tweaks,
    ruleId: rule?.rule_id,
  });
}

function matches(kind: RuleKind, rule: PushRule, event: PushedEvent, context: PushContext): boolean {
  if (kind === "room") return rule.rule_id === context.roomId;
  if (kind === "sender") return rule.rule_id === event.sender;
  if (kind === "content") return matchesPattern(event, "content.body", rule.pattern);
  const conditions = rule.conditions ?? [];
  return Array.isArray(conditions) && conditions.every((condition) => meetsCondition(condition, event, context));
}

function meetsCondition(condition: unknown, event: PushedEvent, context: PushContext): boolean {
  const [key, value] = [stringAt(condition, "key"), at(condition, "value")];
  switch (at(condition, "kind")) {
    case "event_match":
      return matchesPattern(event, key, at(condition, "pattern"));
    case "event_property_is":
      return isScalar(value) && propertyOf(event, key) === value;
    case "event_property_contains": {
      const list = propertyOf(event, key);
      return isScalar(value) && Array.isArray(list) && list.includes(value);
    }
    case "contains_display_name": {
      const body = stringAt(event.content, "body");
      return body !== undefined && !!context.displayName && containsWords(body, context.displayName);
    }
    case "room_member_count":
      return compares(context.memberCount, stringAt(condition, "is"));
    case "sender_notification_permission":
      return key !== undefined && mayNotify(context.power, event.sender, key);
    default:
      return false;
  }
}

/** `kind` is a key of the power levels' `notifications`, such as `room`. */
export function mayNotify(power: PowerState, userId: string, kind: string): boolean {
  return powerLevelOf(power, userId) >= (levelAt(power, "notifications", kind) ?? ROOM_NOTIFICATION_LEVEL);
}

function matchesPattern(event: PushedEvent, key: string | undefined, pattern: unknown): boolean {
  const text = propertyOf(event, key);
  if (typeof text !== "string" || typeof pattern !== "string") return false;
  // An empty pattern would be found at every word boundary.
  return key === "content.body" && pattern !== "" ? containsGlob(text, pattern) : matchesGlob(text, pattern);
}

/** Reads a dot-separated path. A backslash escapes a dot or another backslash, and is literal anywhere else. */
function propertyOf(event: PushedEvent, path: string | undefined): unknown {
  if (path === undefined) return undefined;
  let [value, name]: [unknown, string] = [event, ""];
  for (const [char, escaped] of path.matchAll(/\\([\\.])|./gs)) {
    if (char === ".") [value, name] = [at(value, name), ""];
    else name += escaped ?? char;
  }
  return at(value, name);
}

function isScalar(value: unknown): boolean {
  return value === null || typeof value === "string" || typeof value === "boolean" || Number.isSafeInteger(value);
}

function compares(count: number, test: string | undefined): boolean {
  const [, operator = "==", digits] = /^(==|[<>]=?)?(\d+)$/.exec(test ?? "") ?? [];
  if (digits === undefined) return false;
  const bound = Number(digits);
  return operator.includes(count < bound ? "<" : count > bound ? ">" : "=");
}
