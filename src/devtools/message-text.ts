import { isKey } from "../protocol/identifiers.js";
import { memoize } from "../protocol/memoize.js";
import { isObject, type JsonObject } from "../protocol/json.js";

const NAMESPACED = /^\w+(\.[\w-]+)+$/;
/** A field's name, unless someone wrote it, as in a form. */
const FIELD = /^[\w.-]+$/;
const isTarget = (text: string): boolean => /^\$\S+$/.test(text) || isKey(text);
const matches =
  (shape: RegExp) =>
  (text: string): boolean =>
    shape.test(text);
/** In a message's content, any string may be what someone wrote, but for these fields in their usual shapes. */
const STRUCTURE = new Map<string, (text: string) => boolean>([
  ["msgtype", matches(NAMESPACED)],
  ["format", matches(NAMESPACED)],
  ["rel_type", matches(NAMESPACED)],
  ["algorithm", matches(NAMESPACED)],
  ["event_id", isTarget],
  ["redacts", isTarget],
  ["user_ids", matches(/^@\S+:\S+$/)],
  ["mimetype", matches(/^\w+\/[\w.+-]+(;\s?codecs=\S+)?$/)],
]);
/** The fields of a message or an entry of the outbox that hold what was said. */
const SAID = new Set(["content", "prev_content", "upload"]);
/** Outside one, only these are: a room's preview, why someone was removed, and an error, which can name a file. */
const TEXT = new Set(["body", "formatted_body", "reason", "message"]);
const EMOJI = /^(?:(?:\p{Extended_Pictographic}|\p{Emoji_Modifier}|\u200d|\ufe0f)+|\p{RI}{2}|[\d#*]\ufe0f?\u20e3)$/u;

/** A copy of stored records, as JSON, with numbered stand-ins for what people wrote. Equal texts stay equal. */
export function createTextRemover(): <T>(records: T) => T {
  const numbers = new Map<string, number>();
  const standIn = (name: string, text: string): string => {
    if (name === "key" && EMOJI.test(text)) return text;
    const number = memoize(numbers, text, () => numbers.size + 1);
    // Whoever has the address of a file that is not encrypted can download it.
    return text.startsWith("mxc://") ? `mxc://example.org/file${number}` : `text ${number}`;
  };
  const copy = (name: string, value: unknown, place: Place): unknown => {
    if (typeof value === "string")
      return (place === "said" ? !STRUCTURE.get(name)?.(value) : TEXT.has(name)) ? standIn(name, value) : value;
    if (Array.isArray(value)) return value.map((item) => copy(name, item, place));
    if (!isObject(value)) return value;
    const entries = Object.entries(value).map(([key, item]) => [
      place === "said" && !FIELD.test(key) ? standIn("", key) : key,
      copy(key, item, placeOf(key, value, place)),
    ]);
    return Object.fromEntries(entries);
  };
  return <T>(records: T) => copy("", records, "other") as T;
}

/** `unsigned` is that of a message. */
type Place = "said" | "unsigned" | "other";

function placeOf(key: string, parent: JsonObject, place: Place): Place {
  const { type, state_key: stateKey } = parent;
  // An event or an entry of the outbox. An `m.room.message` is one even with a state key.
  const isMessage = typeof type === "string" && (stateKey === undefined || type === "m.room.message");
  if (place === "said" || ((isMessage || place === "unsigned") && SAID.has(key))) return "said";
  // Older servers bundle reactions as `{ type, key, count }`.
  if (isMessage && key === "key" && "count" in parent) return "said";
  return isMessage && key === "unsigned" ? "unsigned" : "other";
}
