import { ENCRYPTED, mapBundled, withUnsigned, type Content, type RoomEvent, type StateEvent } from "./events.js";
import { at, compact, objectAt, stringAt } from "./json.js";
import { bundledEdit, bundledThread, FORMER_RELATION, relationOf } from "./relations.js";

/** Redaction events by the ID of their target. */
export type Redactions = ReadonlyMap<string, RoomEvent>;

/** Each room version authorises one of the two fields, so the other could name anything. */
export function redactionTarget(event: RoomEvent, version: number | undefined): string | undefined {
  // The server never saw what an encrypted event is, so it cannot have authorised one as a redaction.
  if (event.type !== "m.room.redaction" || event.state_key !== undefined || event.encryption?.sealed) return undefined;
  const inContent = stringAt(event.content, "redacts");
  if (version === undefined) return event.redacts ?? inContent;
  return version >= 11 ? (inContent ?? event.redacts) : event.redacts;
}

export function redactionsAmong(events: Iterable<RoomEvent>, version: number | undefined): Map<string, RoomEvent> {
  const redactions = new Map<string, RoomEvent>();
  for (const event of events) {
    const target = redactionTarget(event, version);
    if (target !== undefined && !redactions.has(target)) redactions.set(target, event);
  }
  return redactions;
}

function preservedKeys(type: string, version: number): readonly string[] {
  const since = (first: number, key: string): string[] => (version >= first ? [key] : []);
  switch (type) {
    case "m.room.member":
      return ["membership", ...since(9, "join_authorised_via_users_server")];
    case "m.room.create":
      // The server's own copy loses the version; ours keeps it, since every other rule depends on it.
      return ["creator", "room_version"];
    case "m.room.join_rules":
      return ["join_rule", ...since(8, "allow")];
    case "m.room.power_levels":
      return [
        ..."ban events events_default kick redact state_default users users_default".split(" "),
        ...since(11, "invite"),
      ];
    case "m.room.history_visibility":
      return ["history_visibility"];
    case "m.room.aliases":
      return version < 6 ? ["aliases"] : [];
    case "m.room.redaction":
      return since(11, "redacts");
    default:
      return [];
  }
}

function redactContent(type: string, content: Content, version = 11): Content {
  if (type === "m.room.create" && version >= 11) return content;
  const keys = preservedKeys(type, version);
  const preserved = Object.fromEntries(Object.entries(content).filter(([key]) => keys.includes(key)));
  const signed = type === "m.room.member" && version >= 11 ? at(content, "third_party_invite", "signed") : undefined;
  return signed === undefined ? preserved : { ...preserved, third_party_invite: { signed } };
}

/** The IDs of the events whose content is embedded in this one: its own, bundled ones, and the state that it replaced. */
export function embeddedEventIds(event: RoomEvent | StateEvent): string[] {
  const ids = event.event_id === undefined ? [] : [event.event_id];
  if (!event.unsigned) return ids;
  const others = [
    bundledEdit(event)?.event_id,
    stringAt(event.unsigned, "replaces_state"),
    stringAt(event.unsigned, "redacted_because", "event_id"),
  ];
  const latest = bundledThread(event)?.latest;
  return [...ids, ...others.filter((id) => id !== undefined), ...(latest ? embeddedEventIds(latest) : [])];
}

/** Strips whatever `redactions` remove from an event and those embedded in it. An untouched event is returned as is. */
export function applyRedactions<T extends RoomEvent | StateEvent>(
  event: T,
  redactions: Redactions,
  version?: number,
): T {
  if (redactions.size === 0 || !embeddedEventIds(event).some((id) => redactions.has(id))) return event;
  const isGone = (id: string | undefined): boolean => id !== undefined && redactions.has(id);
  const redaction = redactions.get(event.event_id ?? "");
  let result = redaction && !event.unsigned?.redacted_because ? strip(event, redaction, version) : event;

  const { unsigned } = result;
  const previous = objectAt(unsigned, "prev_content");
  if (previous && isGone(stringAt(unsigned, "replaces_state"))) {
    result = withUnsigned(result, { prev_content: redactContent(event.type, previous, version) });
  }
  const because = objectAt(unsigned, "redacted_because");
  if (because && isGone(stringAt(because, "event_id"))) {
    result = withUnsigned(result, { redacted_because: { ...because, content: {} } });
  }
  if (redaction || isGone(bundledEdit(event)?.event_id)) {
    const relations = objectAt(unsigned, "m.relations");
    if (relations) result = withUnsigned(result, { "m.relations": compact({ ...relations, "m.replace": undefined }) });
  }
  return mapBundled(result, (bundled) => applyRedactions(bundled, redactions, version));
}

function strip<T extends RoomEvent | StateEvent>(event: T, redaction: RoomEvent, version: number | undefined): T {
  const relation = relationOf(event);
  const because = compact({ ...redaction, unsigned: undefined });
  return withUnsigned(
    event.encryption?.sealed
      ? compact({ ...event, type: ENCRYPTED, content: {}, encryption: undefined })
      : { ...event, content: redactContent(event.type, event.content, version) },
    compact({
      redacted_because: because,
      [FORMER_RELATION]: relation && { rel_type: relation.type, event_id: relation.target },
    }),
  );
}
