import { memoize } from "../protocol/memoize.js";
import { isObject } from "../protocol/json.js";

/** In a message's content, any string but these may be what someone wrote. */
const STRUCTURE = new Set([
  "msgtype",
  "format",
  "rel_type",
  "event_id",
  "redacts",
  "user_ids",
  "algorithm",
  "mimetype",
]);
/** Outside one, only these are: a room's preview, why someone was removed, and an error, which can name a file. */
const TEXT = new Set(["body", "formatted_body", "reason", "message"]);
const EMOJI = /^(?:\p{Extended_Pictographic}|\p{Emoji_Modifier}|\u200d|\ufe0f)+$/u;

/** A copy of stored records, as JSON, with numbered stand-ins for what people wrote. Equal texts stay equal. */
export function createTextRemover(): <T>(records: T) => T {
  const numbers = new Map<string, number>();
  const standIn = (name: string, text: string): string => {
    if (name === "key" && EMOJI.test(text)) return text;
    const number = memoize(numbers, text, () => numbers.size + 1);
    // Whoever has the address of a file that is not encrypted can download it.
    return text.startsWith("mxc://") ? `mxc://example.org/file${number}` : `text ${number}`;
  };
  const copy = (name: string, value: unknown, isInMessage: boolean): unknown => {
    if (typeof value === "string")
      return (isInMessage ? !STRUCTURE.has(name) : TEXT.has(name)) ? standIn(name, value) : value;
    if (Array.isArray(value)) return value.map((item) => copy(name, item, isInMessage));
    if (!isObject(value)) return value;
    // An event or an entry of the outbox.
    const isMessage = typeof value.type === "string" && value.state_key === undefined;
    const isText = (key: string): boolean => isInMessage || (isMessage && (key === "content" || key === "upload"));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(key, item, isText(key))]));
  };
  return <T>(records: T) => copy("", records, false) as T;
}
