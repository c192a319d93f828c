/**
 * About the length of a record as JSON, which is the same in every storage. It walks the record and builds no text.
 */
export function estimateSize(value: unknown): number {
  if (typeof value !== "object") return typeof value === "string" ? value.length + 3 : 8;
  let size = 3;
  if (value instanceof Map || Array.isArray(value)) for (const item of value) size += estimateSize(item);
  else for (const key in value) size += key.length + 3 + estimateSize(value[key as never]);
  return size;
}
