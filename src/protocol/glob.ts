/** The characters of a pattern between two stars. `undefined` stands for `?`. */
type Run = readonly (string | undefined)[];

/** Whether `pattern`, with its `*` and `?`, matches all of `text`, ignoring case. */
export function matchesGlob(text: string, pattern: string): boolean {
  const chars = fold(text);
  return matchesRuns(
    chars,
    runsOf(pattern),
    (index) => index === 0,
    (index) => index === chars.length,
  );
}

/** Whether `pattern` matches a part of `text` that starts and ends at a word boundary. */
export function containsGlob(text: string, pattern: string): boolean {
  return containsRuns(text, runsOf(pattern));
}

/** Like `containsGlob`, but `*` and `?` mean themselves. */
export function containsWords(text: string, words: string): boolean {
  return containsRuns(text, [fold(words)]);
}

function containsRuns(text: string, runs: readonly Run[]): boolean {
  const chars = fold(text);
  const isBoundary = (index: number): boolean => !isWordChar(chars[index - 1]) || !isWordChar(chars[index]);
  return matchesRuns(chars, runs, isBoundary, isBoundary);
}

/**
 * The earliest place for each run leaves the most room for the rest, so nothing is tried twice, and the work is at
 * most the text's length times the pattern's. A regular expression could take for ever on a hostile message.
 */
function matchesRuns(
  chars: readonly string[],
  runs: readonly Run[],
  canStart: (index: number) => boolean,
  canEnd: (index: number) => boolean,
): boolean {
  let index = 0;
  return runs.every((run, place) => {
    const fits = (): boolean =>
      (place > 0 || canStart(index)) &&
      (place < runs.length - 1 || canEnd(index + run.length)) &&
      run.every((char, offset) => char === undefined || char === chars[index + offset]);
    while (index + run.length <= chars.length && !fits()) index++;
    index += run.length;
    return index <= chars.length;
  });
}

function runsOf(pattern: string): Run[] {
  return pattern.split("*").map((run) => fold(run).map((char) => (char === "?" ? undefined : char)));
}

function fold(text: string): string[] {
  return Array.from(text, (char) => char.toLowerCase());
}

function isWordChar(char: string | undefined): boolean {
  return char !== undefined && /^\w$/.test(char);
}
