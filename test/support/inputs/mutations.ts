import fc from "fast-check";
import { expect } from "vitest";

/** Seeded, so that a run is repeatable, and not shrunk, which takes minutes. `FUZZ_RUNS=20` looks twenty times as far. */
export const runs = (count: number) => ({
  seed: 1,
  endOnFailure: true,
  numRuns: count * Number(process.env.FUZZ_RUNS ?? 1),
});

const KEYS = ["__proto__", "constructor", "prototype", "toString", "length", "", ".", "..", "\0", "\ud800", "$x", "!x"];
const oddKey = fc.constantFrom(...KEYS);
const oddValue = fc.oneof(
  fc.constantFrom(null, true, 0, -1, 0.5, 1e308, -1e308, [], [null], [[]], {}, { toString: 1, valueOf: 1 }),
  oddKey,
  oddKey.map((key) => Object.fromEntries([[key, { polluted: true }]])),
);

const change = fc.record({
  place: fc.noBias(fc.nat()),
  source: fc.noBias(fc.nat()),
  how: fc.constantFrom("replace", "replace", "drop", "rename", "copy"),
  key: oddKey,
  value: oddValue,
});

/** `valid` with a few of its fields, at any depth, dropped, renamed, replaced or copied from elsewhere in it. */
export function mutated(valid: object, most = 6): fc.Arbitrary<object> {
  return fc.array(change, { minLength: 1, maxLength: most, size: "max" }).map((changes) => {
    const copy = structuredClone(valid);
    for (const { place, source, how, key, value } of changes) {
      const fields = fieldsOf(copy);
      if (fields.length === 0) break;
      const [[holder, name], [from, other]] = [fields[place % fields.length], fields[source % fields.length]];
      const next = structuredClone(how === "replace" ? value : how === "copy" ? from[other] : holder[name]);
      if (how === "drop" || how === "rename") Reflect.deleteProperty(holder, name);
      if (how === "drop") continue;
      // Assigning to `__proto__` would set the prototype, where JSON makes an ordinary key.
      const field = { value: next, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(holder, how === "rename" && !Array.isArray(holder) ? key : name, field);
    }
    return JSON.parse(JSON.stringify(copy));
  });
}

function fieldsOf(value: unknown): [object, string][] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([name, child]): [object, string][] => [[value, name], ...fieldsOf(child)]);
}

/** `valid` with a few stretches replaced by characters that mean something to a parser. */
export function mistyped(...valid: string[]): fc.Arbitrary<string> {
  const piece = fc.oneof(fc.constantFrom(..."%/\\:@#!$?&=*[]-. \n0aZ😀", "%2F", "%ff", ...KEYS), fc.string());
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(3), piece), { maxLength: 3 });
  return fc.tuple(fc.constantFrom(...valid), edits).map(([text, all]) =>
    all.reduce((rest, [place, cut, insert]) => {
      const at = place % (rest.length + 1);
      return rest.slice(0, at) + insert + rest.slice(at + cut);
    }, text),
  );
}

const shared = () =>
  [Object, Object.prototype, Array.prototype, Function.prototype].flatMap((one) => Reflect.ownKeys(one));
const pristine = shared();

export function expectCleanPrototypes(): void {
  expect(shared()).toEqual(pristine);
}

/** What the engine throws when our code trips over a value, as opposed to an error that we raise on purpose. */
export const isCrash = (error: Error) =>
  error instanceof TypeError || error instanceof RangeError || error instanceof URIError;
