/** Scripts in which a word is looked for anywhere in a run of letters, since spaces do not mark where it starts. */
const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Bopomofo}\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}ー〆]`;
const LETTER = String.raw`[\p{L}\p{N}\p{M}]`;
const EMOJI = String.raw`\p{Extended_Pictographic}|\p{Regional_Indicator}{2}`;
const SPACED = `(?:[a-z0-9]|(?![a-z0-9]|${UNSPACED})${LETTER})+`;
const WORD = new RegExp(`(?:(?=${LETTER})${UNSPACED})+|${SPACED}(?:'${SPACED})*|${EMOJI}`, "gu");
const STARTS_UNSPACED = new RegExp(`^${UNSPACED}`, "u");

const NOT_ASCII = /[^\0-\x7f]/;
/** What is typed for an apostrophe, and the Persian half-space, which people also leave out. */
const APOSTROPHES = /[‘’´ʻʼ׳]|(?<=\p{sc=Arabic})\u200c/gu;
/** Normalizing turns some into letters, which would join the word beside them. */
const STYLED_EMOJI = /\p{Extended_Pictographic}\ufe0f/gu;
/** With the stroke that only stretches an Arabic word. */
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;
/** Normalizing sorts a run of marks in quadratic time. Unicode's stream-safe format allows 30. */
const EXCESS_MARKS = /([\uff9e\uff9f\p{M}]{30})[\uff9e\uff9f\p{M}]+/gu;
/** Lone Korean letters would be joined into syllables, as in ㅋㅋㅠㅠ, and these two emoji would become punctuation. */
const DECOMPOSABLE = /[^\u3131-\u318e‼⁉]+/g;
const ARABIC_DIGITS = /[٠-٩۰-۹]/g;
/** In other scripts a mark makes another letter or syllable: が is not か, and й is not и. */
const OPTIONAL_MARKS = /([\p{sc=Latin}\p{sc=Greek}\p{sc=Hebrew}\p{sc=Arabic}\dе])\p{M}+/gu;
/** What normalizing leaves to do: letters that do not decompose or that keyboards disagree on, stress marks, and the Thai vowel that it splits. */
const REPLACEMENTS: Readonly<Record<string, string>> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ħ: "h",
  ı: "i",
  ς: "σ",
  "\u0643": "\u06a9",
  "\u064a": "\u06cc",
  "\u0301": "",
  "\u0e4d\u0e32": "\u0e33",
};
const REPLACED = new RegExp(Object.keys(REPLACEMENTS).join("|"), "g");
/** More than any real word has. Without a bound, a long chain of apostrophes would take quadratic space. */
const MAX_ELISIONS = 4;

function fold(text: string): string {
  if (!NOT_ASCII.test(text)) return text.toLowerCase();
  return text
    .replace(APOSTROPHES, "'")
    .replace(STYLED_EMOJI, " $& ")
    .replace(INVISIBLE, "")
    .replace(EXCESS_MARKS, "$1")
    .replace(DECOMPOSABLE, (run) => run.normalize("NFKD"))
    .replace(ARABIC_DIGITS, (digit) => String(digit.charCodeAt(0) % 16))
    .toLowerCase()
    .replace(OPTIONAL_MARKS, "$1")
    .normalize("NFC")
    .replace(REPLACED, (found) => REPLACEMENTS[found] ?? found);
}

/** Splits a query into words, without their case, width, accents and apostrophes. */
export function wordsOfQuery(text: string): string[] {
  return (fold(text).match(WORD) ?? []).map((word) => word.replaceAll("'", ""));
}

/** In a message, a word also starts after each apostrophe: l'été is found by lete and by ete. */
export function wordsOfMessage(text: string): string[] {
  const folded = fold(text);
  const words = folded.match(WORD) ?? [];
  if (!folded.includes("'")) return words;
  return words.flatMap((word) =>
    word.split("'").map((part, index, parts) => (index < MAX_ELISIONS ? parts.slice(index).join("") : part)),
  );
}

export function isUnspaced(word: string): boolean {
  return STARTS_UNSPACED.test(word);
}
