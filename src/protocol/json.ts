export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Follows own keys only, so a remote key such as `constructor` finds nothing it did not put there. */
function follow(value: unknown, keys: readonly string[]): unknown {
  for (let i = 0; i < keys.length && value !== undefined; i++) {
    const key = keys[i] as string;
    value = isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  }
  return value;
}

export function at(value: unknown, ...keys: readonly string[]): unknown {
  return follow(value, keys);
}

export function stringAt(value: unknown, ...keys: readonly string[]): string | undefined {
  const found = follow(value, keys);
  return typeof found === "string" ? found : undefined;
}

/** Matrix allows no larger number, and a sum of two could overflow. */
export function numberAt(value: unknown, ...keys: readonly string[]): number | undefined {
  const found = follow(value, keys);
  return typeof found === "number" && Math.abs(found) <= Number.MAX_SAFE_INTEGER ? found : undefined;
}

export function objectAt(value: unknown, ...keys: readonly string[]): JsonObject | undefined {
  const found = follow(value, keys);
  return isObject(found) ? found : undefined;
}

export function arrayAt(value: unknown, ...keys: readonly string[]): readonly unknown[] {
  const found = follow(value, keys);
  return Array.isArray(found) ? found : [];
}

export function stringsAt(value: unknown, ...keys: readonly string[]): string[] {
  return arrayAt(value, ...keys).filter((item) => typeof item === "string");
}

export function entriesAt(value: unknown, ...keys: readonly string[]): [string, unknown][] {
  return Object.entries(objectAt(value, ...keys) ?? {});
}

/** Drops the keys whose value is `undefined`, so that an absent field is really absent. */
export function compact<T extends object>(value: T): T {
  const kept: Partial<T> = {};
  for (const key in value) if (value[key] !== undefined) kept[key] = value[key];
  return kept as T;
}

/** Compares plain objects and arrays by value, and anything else by identity. */
export function isEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => isEqual(item, b[i]));
  if (!isPlain(a) || !isPlain(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && isEqual(a[key], b[key]));
}

export function isPlain(value: unknown): value is JsonObject {
  return Object.prototype.toString.call(value) === "[object Object]";
}

export function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (levels === 0) return true;
  for (const key in value) if (isDeeperThan((value as JsonObject)[key], levels - 1)) return true;
  return false;
}

/** Orders by code unit, which is the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Replaces half of a surrogate pair, as of an emoji that was cut in two. Synapse and the crypto library fail on one. */
export function toJson(value: unknown): string {
  return JSON.stringify(value).replace(/\\\\|\\ud[89a-f][0-9a-f]{2}/g, (escape) =>
    escape.length > 2 ? "\ufffd" : escape,
  );
}
