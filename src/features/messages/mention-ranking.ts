import type { Member } from "../../stores/member-list.js";

/** Letters that Unicode does not take apart into a base and a mark. */
const BASES = new Map(Object.entries({ ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", ı: "i", ς: "σ" }));

/** A member keeps its identity until it changes, so each is folded once, and forgotten with the list. */
const foldedNames = /* @__PURE__ */ new WeakMap<Member, string>();

interface Candidate {
  readonly member: Member;
  readonly name: string;
  /** The lowest comes first. */
  readonly rank: number;
}

/** Lower case without accents, and with one space before each word. */
export function foldWords(text: string): string {
  const lower = text.toLowerCase();
  // Most names need no more, and there can be tens of thousands.
  if (/^[a-z\d]+(?: [a-z\d]+)*$/.test(lower)) return ` ${lower}`;
  const bare = lower
    .normalize("NFKD")
    .replace(/[\p{M}\p{Default_Ignorable_Code_Point}'’]/gu, "")
    .toLowerCase()
    .replace(/[ßæœøłđðıς]/g, (letter) => BASES.get(letter) ?? letter);
  return ` ${bare.replace(/[\p{P}\s]+/gu, " ").trim()}`;
}

/**
 * The best `limit` of the members who match: a whole name first, then the start of a word or of the user ID, then any
 * part. Within each, recent speakers come first. `speakers` gives 0 for the latest.
 */
export function rankMembers(
  members: readonly Member[],
  query: string,
  limit: number,
  speakers: ReadonlyMap<string, number>,
  excluded: ReadonlySet<string>,
): Member[] {
  const word = foldWords(query);
  const part = word.slice(1);
  const idPart = query.toLowerCase();
  const idStart = `@${idPart}`;
  const best: Candidate[] = [];
  for (const member of members) {
    const { userId, membership } = member;
    if (membership !== "join" && membership !== "invite") continue;
    let name = foldedNames.get(member);
    if (name === undefined) foldedNames.set(member, (name = foldWords(withoutServer(member))));
    // Punctuation alone folds to nothing, which every name would match.
    const inName = part !== "" || query === "" ? name.indexOf(part) : -1;
    const isWordStart = inName >= 0 && name.includes(word);
    const inId = userId.indexOf(idPart);
    const isIdStart = inId >= 0 && userId.startsWith(idStart);
    if (inName < 0 && !isIdStart && !(inId > 0 && inId < userId.indexOf(":"))) continue;

    const closeness = part !== "" && name === word ? 0 : isWordStart || isIdStart ? 1 : 2;
    const recency = closeness * (speakers.size + 1) + (speakers.get(userId) ?? speakers.size);
    const rank = recency * 4 + (membership === "join" ? 0 : 2) + (name.startsWith(word) ? 0 : 1);
    const last = best[limit - 1];
    if ((last && !precedes(rank, name, last)) || excluded.has(userId)) continue;
    const place = best.findIndex((other) => precedes(rank, name, other));
    best.splice(place < 0 ? best.length : place, 0, { member, name, rank });
    best.length = Math.min(best.length, limit);
  }
  return best.map(({ member }) => member);
}

function precedes(rank: number, name: string, other: Candidate): boolean {
  return rank === other.rank ? name < other.name : rank < other.rank;
}

/** A name may be the user ID, or be followed by it. Everyone on a server would then match the server's name. */
function withoutServer({ name, userId }: Member): string {
  if (name === userId) return userId.slice(1, userId.indexOf(":"));
  return name.includes(userId) ? name.replace(userId, "") : name;
}
