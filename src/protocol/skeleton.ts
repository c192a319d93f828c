import { COMMON_CONFUSABLES } from "./confusables-common.js";

type Prototypes = ReadonlyMap<string, string>;

const INVISIBLE = /[\s\p{Cc}\p{Default_Ignorable_Code_Point}\u2800]/gu;

/** The table is in order of code point, and only its first few entries are for ASCII. */
const ASCII_ENTRIES = 16;

let ascii: Prototypes | undefined;
let common: Prototypes | undefined;

/** Texts that look alike have the same skeleton, as in Unicode's TS #39. It is empty if nothing can be seen. */
export function skeleton(text: string): string {
  // Most names are ASCII, and both the whole table and the engine's Unicode tables are slow to load.
  if (!/[^ -~]/.test(text)) return swap(text.replaceAll(" ", ""), (ascii ??= unpack(ASCII_ENTRIES)));
  common ??= unpack();
  // Some characters look like one thing and decompose to another, so look-alikes are replaced before NFKD as well as
  // after.
  return swap(swap(text.normalize("NFD"), common).normalize("NFKD"), common)
    .replace(INVISIBLE, "")
    .normalize("NFD");
}

function swap(from: string, prototypes: Prototypes): string {
  let to = "";
  for (const character of from) to += prototypes.get(character) ?? character;
  return to;
}

function unpack(count?: number): Prototypes {
  const [steps = [], targets = []] = COMMON_CONFUSABLES.map((list) => list.split(" ", count));
  let code = 0;
  return new Map(
    steps.map((step, place) => [String.fromCodePoint((code += parseInt(step, 36))), targets[place] ?? ""]),
  );
}
