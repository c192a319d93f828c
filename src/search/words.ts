/** Scripts in which a word is looked for anywhere in a run of letters, since spaces do not mark where it starts. */
const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}ー〆]`;
const LETTER = String.raw`[\p{L}\p{N}\p{M}]`;
const EMOJI = String.raw`\p{Extended_Pictographic}|\p{Regional_Indicator}{2}`;
const WORD = new RegExp(`(?:(?=${LETTER})${UNSPACED})+|(?:[a-z0-9]|(?![a-z0-9]|${UNSPACED})${LETTER})+|${EMOJI}`, "gu");
const STARTS_UNSPACED = new RegExp(`^${UNSPACED}`, "u");

const NOT_ASCII = /[^\0-\x7f]/;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
/** In other scripts a mark makes another letter or syllable: が is not か, and й is not и. */
const OPTIONAL_MARKS = /([\p{sc=Latin}\p{sc=Greek}\p{sc=Hebrew}\p{sc=Arabic}\dе])\p{M}+/gu;
/** What normalizing leaves to do: letters that do not decompose, stress marks, and the Thai vowel that it splits. */
const REPLACEMENTS: Readonly<Record<string, string>> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ħ: "h",
  ı: "i",
  ς: "σ",
  ʼ: "'",
  "\u0301": "",
  "\u0e4d\u0e32": "\u0e33",
};
const REPLACED = new RegExp(Object.keys(REPLACEMENTS).join("|"), "g");

function fold(text: string): string {
  if (!NOT_ASCII.test(text)) return text.toLowerCase();
  return text
    .replace(INVISIBLE, "")
    .normalize("NFKD")
    .toLowerCase()
    .replace(OPTIONAL_MARKS, "$1")
    .normalize("NFC")
    .replace(REPLACED, (found) => REPLACEMENTS[found] ?? found);
}

/** Splits a message or a query into words, without their case, width and accents. */
export function wordsOf(text: string): string[] {
  return fold(text).match(WORD) ?? [];
}

export function isUnspaced(word: string): boolean {
  return STARTS_UNSPACED.test(word);
}
