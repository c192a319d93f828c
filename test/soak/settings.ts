/** A mistyped number would otherwise make a run that plays nothing and passes, or one that never ends. */
export function wholeNumber(name: string, usual: number, least = 0): number {
  const text = process.env[name];
  if (!text) return usual;
  if (!/^\d+$/.test(text) || Number(text) < least)
    throw new Error(`${name} must be a whole number from ${least} up, in digits alone, and is "${text}".`);
  return Number(text);
}
