import { parseMxc } from "../protocol/identifiers.js";

export const TAGS = [
  ..."h1 h2 h3 h4 h5 h6 p div blockquote pre hr br details summary ul ol li".split(" "),
  ..."table caption thead tbody tr th td".split(" "),
  ..."a b i u s em strong del sub sup code span img".split(" "),
];

/** Gives the value to keep, or nothing to drop the attribute. */
type Rule = (value: string) => string | undefined;

const text: Rule = (value) => value;
const matching =
  (pattern: RegExp): Rule =>
  (value) =>
    pattern.test(value) ? value : undefined;
const color = matching(/^#[\da-f]{6}$/i);
const pixels = matching(/^\d+$/);
const languages: Rule = (value) =>
  value
    .split(/\s+/)
    .filter((name) => name.startsWith("language-"))
    .join(" ") || undefined;

const RULES = new Map<string, Rule>([
  // Without its slashes, "https:settings" is a path relative to the app.
  ["a href", matching(/^(?:(?:https?|ftp):\/\/|mailto:|magnet:)/i)],
  ["a target", text],
  ["code class", languages],
  ["div data-mx-maths", text],
  ["img alt", text],
  ["img height", pixels],
  ["img src", (value) => parseMxc(value) && value],
  ["img title", text],
  ["img width", pixels],
  ["ol start", matching(/^[+-]?\d+$/)],
  ["span data-mx-bg-color", color],
  ["span data-mx-color", color],
  ["span data-mx-maths", text],
  ["span data-mx-spoiler", text],
]);

export const ATTRIBUTES = [...RULES.keys()].map((key) => key.slice(key.indexOf(" ") + 1));

export function allowedValue(tag: string, attribute: string, value: string): string | undefined {
  return RULES.get(`${tag} ${attribute}`)?.(value);
}
