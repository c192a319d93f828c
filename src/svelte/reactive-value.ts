/** Reading `current` in a template, an effect or a `$derived` makes that depend on it. */
export interface Current<T> {
  readonly current: T;
}

/** A prop or `$state` is followed only if it is passed as a getter: `() => roomId`. */
export type MaybeGetter<T> = T | (() => T);

export function read<T>(argument: MaybeGetter<T>): T {
  return typeof argument === "function" ? (argument as () => T)() : argument;
}
