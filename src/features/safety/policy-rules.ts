import { getRoomState } from "../../api/index.js";
import type { Room } from "../../client/handles.js";
import { runtimeOf } from "../../client/runtime.js";
import { readUserId } from "../../log/account-data.js";
import { Decoder } from "../../log/decoder.js";
import type { BanKind } from "../../log/ignored-users.js";
import { readRoomState } from "../../log/room-state.js";
import { Entities, serverNamesOf } from "../../protocol/bans.js";
import type { StateEvent } from "../../protocol/events.js";
import { fitsIdentifier } from "../../protocol/identifier-grammar.js";
import { randomId } from "../../protocol/identifiers.js";
import { arrayAt, compact, compareText, stringAt } from "../../protocol/json.js";
import { memoize } from "../../protocol/memoize.js";
import type { Reader } from "../../storage/transaction.js";
import { setRoomState } from "../rooms/room-state.js";
import type { ActionOptions } from "../wait-for-sync.js";

/** One rule of a moderation policy list. */
export interface PolicyRule {
  /** Unique among the rules of all lists. */
  readonly key: string;
  /** The list's room. */
  readonly roomId: string;
  readonly kind: "user" | "room" | "server";
  /** A user ID, a room's ID or alias, or a server name. `*` stands for any characters, and `?` for one. */
  readonly entity: string;
  /** Only `m.ban` hides anything. Its name from before the spec is given as `m.ban` too. */
  readonly recommendation: string;
  readonly reason?: string;
}

export const BAN = "m.ban";
export const KINDS: readonly BanKind[] = ["user", "room", "server"];

/** The stable types, and the two sets that lists still have from before the spec. */
const RULE_TYPE = /^(?:m\.policy|m\.room|org\.matrix\.mjolnir)\.rule\.(user|room|server)$/;
/** No identifier is longer, so a rule with more than this besides its stars matches nothing. */
const LONGEST_ENTITY = 255;

const rulesByEvent = /* @__PURE__ */ new WeakMap<StateEvent, PolicyRule | undefined>();

/** An event that has not changed gives the same object as before. */
export async function readRules(reader: Reader, roomId: string): Promise<PolicyRule[]> {
  return (await (await readRoomState(reader, roomId)).events()).flatMap((event) => {
    if (!rulesByEvent.has(event)) rulesByEvent.set(event, ruleIn(roomId, event));
    return rulesByEvent.get(event) ?? [];
  });
}

/** A rule is removed by emptying or redacting its event. */
function ruleIn(roomId: string, { type, state_key: stateKey, content }: StateEvent): PolicyRule | undefined {
  const kind = RULE_TYPE.exec(type)?.[1] as BanKind | undefined;
  const [entity, recommendation] = [content.entity, stringAt(content, "recommendation")];
  if (!kind || !isEntity(entity) || !recommendation) return undefined;
  return compact({
    key: JSON.stringify([roomId, type, stateKey]),
    roomId,
    kind,
    entity,
    recommendation: recommendation === "org.matrix.mjolnir.ban" ? BAN : recommendation,
    reason: stringAt(content, "reason") || undefined,
  });
}

function isEntity(value: unknown): value is string {
  return typeof value === "string" && value !== "" && value.replaceAll("*", "").length <= LONGEST_ENTITY;
}

/** The form of a rule's entity that `Entities` takes. Stars in a row mean no more than one. */
export function patternOf({ entity }: Pick<PolicyRule, "entity">): string {
  return entity.toLowerCase().replace(/\*+/g, "*");
}

export function byKey(a: PolicyRule, b: PolicyRule): number {
  return compareText(a.key, b.key);
}

type Finder = (name: string) => PolicyRule[];

const finders = /* @__PURE__ */ new WeakMap<readonly PolicyRule[], Map<BanKind, Finder>>();

/**
 * The rules about a user ID, a room's ID or alias, or a server name. A user's include those about their server. A value
 * of `policyRules$` is indexed once, however often it is asked about.
 */
export function matchPolicyRules(rules: readonly PolicyRule[], entity: string): PolicyRule[] {
  const isArray: boolean = Array.isArray(rules);
  if (!isArray) throw new TypeError("rules must be an array, such as a value of policyRules$.");
  if (typeof entity !== "string") throw new TypeError("entity must be a user ID, a room's ID or alias, or a server.");
  const byKind = finders.get(rules) ?? new Map<BanKind, Finder>();
  if (Object.isFrozen(rules)) finders.set(rules, byKind);
  const finder = (kind: BanKind): Finder => memoize(byKind, kind, () => finderOf(rules, kind));
  if (/^[!#]/.test(entity)) return finder("room")(entity);
  const aboutUser = entity.startsWith("@") ? finder("user")(entity) : [];
  return [...new Set([...aboutUser, ...serverNamesOf(entity).flatMap(finder("server"))])];
}

function finderOf(rules: readonly PolicyRule[], kind: BanKind): Finder {
  const byPattern = new Map<string, PolicyRule[]>();
  for (const rule of rules)
    if (rule.kind === kind) memoize(byPattern, patternOf(rule), (): PolicyRule[] => []).push(rule);
  const entities = new Entities(byPattern.keys());
  return (name) => entities.matching(name).flatMap((pattern) => byPattern.get(pattern) ?? []);
}

/** Bans an entity in a list where the user may send state. Everyone who can read the list sees `reason`. */
export async function addPolicyRule(
  list: Room,
  rule: Pick<PolicyRule, "kind" | "entity" | "reason">,
  { signal }: ActionOptions = {},
): Promise<void> {
  const { kind, entity, reason = "" } = checkRule(rule);
  if (typeof reason !== "string") throw new TypeError("A rule's reason must be a string.");
  // Only its own user may send a state key that starts with "@", and a key has at most 255 bytes.
  const stateKey = fitsIdentifier(`rule:${entity}`) ? `rule:${entity}` : randomId();
  await setRoomState(list, `m.policy.rule.${kind}`, { entity, recommendation: BAN, reason }, { stateKey, signal });
}

/** Removes every rule of a list that has this kind and entity, under whichever type and state key it was sent. */
export async function removePolicyRule(
  list: Room,
  rule: Pick<PolicyRule, "kind" | "entity">,
  { signal }: ActionOptions = {},
): Promise<void> {
  const { kind, entity } = checkRule(rule);
  for (const event of await currentState(list, signal)) {
    const found = ruleIn(list.id, event);
    if (found?.kind === kind && patternOf(found) === patternOf({ entity }))
      await setRoomState(list, event.type, {}, { stateKey: event.state_key, signal });
  }
}

/** A list can be megabytes, so the server is asked only if the stored copy may lack something. */
async function currentState(list: Room, signal: AbortSignal | undefined): Promise<readonly StateEvent[]> {
  const { database, sync$, request, report } = runtimeOf(list);
  const [room, me] = await database.read((reader) => Promise.all([reader.get("rooms", list.id), readUserId(reader)]));
  if (sync$.get().status === "live" && room?.membership === "join" && !room.isProvisional)
    return database.read(async (reader) => (await readRoomState(reader, list.id)).events());
  return new Decoder(list.id, me, report).state(arrayAt(await request(getRoomState({ roomId: list.id }), { signal })));
}

function checkRule<T extends Pick<PolicyRule, "kind" | "entity">>(rule: T | undefined): T {
  if (!rule || !KINDS.includes(rule.kind)) throw new TypeError('A rule\'s kind must be "user", "room" or "server".');
  if (!isEntity(rule.entity)) throw new TypeError("A rule's entity must be a string of 1 to 255 characters.");
  return rule;
}
