/** Chinese, Japanese and Korean, with their punctuation. No space parts them from markup or a mention. */
export const CJK = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}ー\u3001-\u303f\uff01-\uff65]`;
/** A letter or digit that continues a word. */
export const LETTER = String.raw`(?!${CJK})[\p{L}\p{N}]`;

const WORD_END = /[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\d)\]]$/u;
const [CJK_START, CJK_END] = [new RegExp(`^${CJK}`, "u"), new RegExp(`${CJK}$`, "u")];

/** Whether `**` or `||` between these texts touches CJK. There, one `*` may be a product, and `~~` a drawn-out word. */
export function touchesCjk(before: string, mark: string, after: string): boolean {
  return /^[*|]{2}/.test(mark) && (CJK_END.test(before.slice(-2)) || CJK_START.test(after));
}

/** Whether a mark between these texts is within a word or a sum, where it starts nothing. */
export function isWithinWord(before: string, mark: string, after: string): boolean {
  return WORD_END.test(before.slice(-2)) && !touchesCjk(before, mark, after);
}
