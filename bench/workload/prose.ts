import type { EventMaker } from "./events.js";

const COMMON = `the to I a and it is that you of in for this on we but not with have be so if can just was do are what
like there my think at or will they about no now one all would get from how me out when up some know yes then time good
should work see need still new here more also why today because thanks people going tomorrow lunch meeting build café
déjà über mañana São naïve`.split(/\s+/);
const ONSETS = "t t s s b c d f g h l m n p r w st tr ch th pl".split(" ");
const RIMES = "a e i o u an en er in on or at es al ing ent".split(" ");
const RARE_WORDS = 50_000;
const PARTICLES = "の は を に が で と です ます でした ですね ください".split(" ");
const HAN = { first: 0x4e00, characters: 3000, words: 10_000 };

/** Makes up chat messages whose words follow Zipf's law. One in ten is Chinese or Japanese, and one in thirty has a link. */
export class Prose {
  private readonly words: readonly string[];
  private readonly hanWords: readonly string[];

  constructor(private readonly make: EventMaker) {
    const syllable = (): string => make.pick(ONSETS) + make.pick(RIMES);
    const han = (): string => String.fromCodePoint(HAN.first + this.rank(HAN.characters));
    this.words = [...COMMON, ...repeat(RARE_WORDS, () => repeat(2 + make.random(2), syllable).join(""))];
    this.hanWords = ["我们", "会議", ...repeat(HAN.words, () => han() + han())];
  }

  message(): string {
    const { make } = this;
    const length = 2 + make.random(12) + (make.random(8) === 0 ? make.random(80) : 0);
    const kind = make.random(60);
    if (kind < 3) return `${repeat(length, () => this.draw(this.hanWords)).join("")}。`;
    if (kind < 6) return `${repeat(length, () => this.draw(this.hanWords) + make.pick(PARTICLES)).join("")}。`;
    const text = repeat(length, () => this.draw(this.words)).join(" ");
    const end = kind < 8 ? ` https://example.org/${make.opaque(12)}` : make.pick(["", ".", "?", "!", " 🙂"]);
    return text.charAt(0).toUpperCase() + text.slice(1) + end;
  }

  private draw(words: readonly string[]): string {
    return words[this.rank(words.length)] ?? "";
  }

  /** The chance of each falls with its rank. */
  private rank(count: number): number {
    return Math.floor(count ** (this.make.random(1e9) / 1e9)) - 1;
  }
}

function repeat<T>(length: number, next: () => T): T[] {
  return Array.from({ length }, next);
}
