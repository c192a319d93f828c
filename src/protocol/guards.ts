import { at, isObject } from "./json.js";

// The checks that every app runs, on each stored record and to sign in and refresh. Elsewhere zod does this job, but here
// it would be a tenth of the whole bundle.

export type Guard<T> = (value: unknown) => value is T;
export type Guarded<G> = G extends Guard<infer T> ? T : never;

type Fields = Readonly<Record<string, Guard<unknown>>>;
type Optional<F> = { [K in keyof F]: undefined extends Guarded<F[K]> ? K : never }[keyof F];
type Shaped<F> = { readonly [K in Exclude<keyof F, Optional<F>>]: Guarded<F[K]> } & {
  readonly [K in Optional<F>]?: Guarded<F[K]>;
};

export const text: Guard<string> = (value) => typeof value === "string";
export const number: Guard<number> = (value) => typeof value === "number";
export const flag: Guard<boolean> = (value) => typeof value === "boolean";

export function matching(pattern: RegExp): Guard<string> {
  return (value): value is string => text(value) && pattern.test(value);
}

export function oneOf<const T>(...options: readonly T[]): Guard<T> {
  return (value): value is T => options.includes(value as T);
}

export function maybe<T>(guard: Guard<T>): Guard<T | undefined> {
  return (value) => value === undefined || guard(value);
}

export function listOf<T>(guard: Guard<T>): Guard<readonly T[]> {
  return (value): value is readonly T[] => Array.isArray(value) && value.every(guard);
}

export function mapOf<T>(guard: Guard<T>): Guard<ReadonlyMap<string, T>> {
  return (value): value is ReadonlyMap<string, T> => value instanceof Map && [...value.values()].every(guard);
}

export function shape<F extends Fields>(fields: F): Guard<{ [K in keyof Shaped<F>]: Shaped<F>[K] }> {
  const guards = Object.entries(fields);
  return (value): value is never => isObject(value) && guards.every(([name, guard]) => guard(value[name]));
}

/** The names of the fields that are missing or invalid, and never their values, which may be tokens. */
export function faultyFields(fields: Fields, value: unknown): string {
  return Object.keys(fields)
    .filter((name) => !fields[name]?.(at(value, name)))
    .join(", ");
}
