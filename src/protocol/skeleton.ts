import { COMMON_CONFUSABLES } from "./confusables-common.js";

type Prototypes = ReadonlyMap<string, string>;

const INVISIBLE = /[\s\p{Cc}\p{Default_Ignorable_Code_Point}\u2800]/gu;

let common: Prototypes | undefined;

/** Texts that look alike have the same skeleton, as in Unicode's TS #39. It is empty if nothing can be seen. */
export function skeleton(text: string): string {
  return reduce(text, (common ??= unpack(COMMON_CONFUSABLES)));
}

function reduce(text: string, prototypes: Prototypes): string {
  const swap = (from: string): string => {
    let to = "";
    for (const character of from) to += prototypes.get(character) ?? character;
    return to;
  };
  // Most names are ASCII, and the engine's Unicode tables are slow to load.
  if (!/[^ -~]/.test(text)) return swap(text.replaceAll(" ", ""));
  // Some characters look like one thing and decompose to another, so look-alikes are replaced before NFKD as well as
  // after.
  return swap(swap(text.normalize("NFD")).normalize("NFKD"))
    .replace(INVISIBLE, "")
    .normalize("NFD");
}

function unpack([steps, prototypes]: typeof COMMON_CONFUSABLES): Prototypes {
  const targets = prototypes.split(" ");
  let code = 0;
  return new Map(
    steps.split(" ").map((step, place) => [String.fromCodePoint((code += parseInt(step, 36))), targets[place] ?? ""]),
  );
}
