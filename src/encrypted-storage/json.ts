import { base64 } from "@scure/base";
import { isPlain } from "../protocol/json.js";

// A record as JSON, with the types that records use and JSON lacks. This is part of the stored format.

/** Such a value is `{ [TAG]: kind, data }`. An object that has that field itself is one of the kinds. */
const TAG = "\u0001";
const TAG_IN_JSON = `{${JSON.stringify(TAG)}:`;

export function stringify(record: unknown): string {
  return JSON.stringify(record, function (this: Record<string, unknown>, key, value: unknown) {
    // `value` has been through `toJSON`, which a `Buffer` and a `Date` have.
    const given = this[key];
    if (typeof given !== "object" || given === null || Array.isArray(given)) return value;
    if (given instanceof Map) return { [TAG]: "map", data: [...given] };
    if (given instanceof Uint8Array) return { [TAG]: "bytes", data: base64.encode(given) };
    if (!isPlain(given)) throw new TypeError("encryptedStorage stores JSON, maps and bytes, or a Blob by itself.");
    return Object.hasOwn(given, TAG) ? { [TAG]: "object", data: Object.entries(given) } : value;
  });
}

export function parse(json: string): unknown {
  // A reviver makes parsing several times slower.
  if (!json.includes(TAG_IN_JSON)) return JSON.parse(json);
  return JSON.parse(json, (_key, value: unknown) => {
    if (!isPlain(value) || !Object.hasOwn(value, TAG)) return value;
    if (value[TAG] === "bytes") return base64.decode(value.data as string);
    const entries = value.data as [string, unknown][];
    return value[TAG] === "map" ? new Map(entries) : Object.fromEntries(entries);
  });
}
