import type { ContenderName } from "../contenders.js";
import type { Measure, Samples, Series } from "../samples.js";
import { SEARCHED } from "../scenarios/search.js";
import { SERVER_ROOMS } from "../scenarios/server.js";
import { SIZE_LIMITS } from "../size.js";

export interface Target {
  readonly title: string;
  readonly ours: Series;
  /** Another figure, or a fixed one in the same unit. */
  readonly against: Series | number;
  /** How many times faster ours must be, or how many times the other it may be. */
  readonly rule: { readonly faster: number } | { readonly within: number };
}

export interface Verdict extends Target {
  readonly ourFigure: number;
  readonly theirFigure: number;
  /** In the rule's terms. */
  readonly ratio: number;
  /** Our figure as a share of the most that the target allows. */
  readonly share: number;
  readonly isMet: boolean;
}

const of = (contender: ContenderName, measure: Measure, size = 1000): Series => ({ contender, measure, size });
const beside = (title: string, measure: Measure, peer: ContenderName, rule: Target["rule"]): Target => ({
  title,
  ours: of("us", measure),
  against: of(peer, measure),
  rule,
});
const scaling = (title: string, measure: Measure, large: number, small: number, within: number): Target => ({
  title: `${title}, against ${small.toLocaleString("en")}`,
  ours: of("us", measure, large),
  against: of("us", measure, small),
  rule: { within },
});
const sized = (title: string, measure: Measure, bytes: number): Target => ({
  title: `gzip size of ${title}`,
  ours: { contender: "us", measure },
  against: bytes,
  rule: { within: 1 },
});
const noLongTask = (title: string, measure: Measure, size: number): Target => ({
  title: `longest task ${title}`,
  ours: of("us", measure, size),
  against: 50,
  rule: { within: 1 },
});
const quickSearch = (query: string, measure: Measure): Target => ({
  title: `searching 100,000 messages for ${query}`,
  ours: of("us", measure, SEARCHED),
  against: 50,
  rule: { within: 1 },
});
const onServer = (
  goal: string,
  other: string,
  measures: [Measure, Measure],
  peer: ContenderName,
  within: number,
): Target[] =>
  SERVER_ROOMS.map((rooms) => ({
    title: `sign-in to ${goal}, ${rooms.toLocaleString("en")} rooms on Synapse, against ${other}`,
    ours: of("us", measures[0], rooms),
    against: of(peer, measures[1], rooms),
    rule: { within },
  }));

const TARGETS: readonly Target[] = [
  ...onServer("the top 20", "the bare request", ["serverTop", "serverTop"], "bare", 2),
  ...onServer("the top 20", "matrix-js-sdk", ["serverTop", "serverTop"], "js-sdk", 1),
  ...onServer("the top 20", "matrix-js-sdk, sliding", ["serverTop", "serverTop"], "js-sdk-sliding", 1),
  ...onServer("messages", "the bare request", ["serverMessages", "serverTop"], "bare", 4),
  ...onServer("`live`", "the head start off", ["serverLive", "serverLive"], "us-no-head-start", 1.15),
  beside("cold start to the sorted list, against the floor", "cold", "floor", { within: 1.5 }),
  beside("cold start to the sorted list, against matrix-js-sdk", "cold", "js-sdk", { faster: 2.5 }),
  beside("cold start to durable, against the floor", "durable", "floor", { within: 1.5 }),
  noLongTask("in a cold start, less the parse", "task", 1000),
  noLongTask("in a cold start at 10,000 rooms, less the parse", "task", 10_000),
  noLongTask("while loading 50,000 members", "memberTask", 50_000),
  beside("warm start to the sorted list, against the floor", "warm", "floor", { within: 1.5 }),
  beside("warm start to the sorted list, against matrix-js-sdk", "warm", "js-sdk", { faster: 20 }),
  beside("warm start to the sorted list, against Hydrogen", "warm", "hydrogen", { faster: 5 }),
  beside("heap after a warm start, against Hydrogen", "warmHeap", "hydrogen", { within: 1 }),
  {
    title: "heap after a cold start, against a warm one",
    ours: of("us", "coldHeap"),
    against: of("us", "warmHeap"),
    rule: { within: 2 },
  },
  beside("main thread for a message, against the floor", "message", "floor", { within: 1.4 }),
  beside("main thread for a message, against Hydrogen", "message", "hydrogen", { within: 1 }),
  beside("opening the first room, against Hydrogen", "open", "hydrogen", { within: 1 }),
  beside("opening a further room, against Hydrogen", "openNext", "hydrogen", { within: 1 }),
  beside("decrypting 1,000 messages, against matrix-js-sdk", "decrypt", "js-sdk", { within: 1 }),
  scaling("cold start at 10,000 rooms", "cold", 10_000, 1000, 12),
  scaling("warm start at 10,000 rooms", "warm", 10_000, 1000, 12),
  scaling("heap after a cold start at 10,000 rooms", "coldHeap", 10_000, 1000, 12),
  scaling("heap after a warm start at 10,000 rooms", "warmHeap", 10_000, 1000, 12),
  scaling("a message at 10,000 rooms", "message", 10_000, 1000, 2),
  scaling("a message among 50,000 members", "memberMessage", 50_000, 500, 2),
  scaling("a join among 50,000 members", "memberJoin", 50_000, 500, 2),
  scaling("heap after 50,000 messages", "soakHeap", 50_000, 5000, 1.2),
  {
    title: "warm start on `encryptedStorage`, against the plain one",
    ours: of("us", "atRestWarm"),
    against: of("us", "plainWarm"),
    rule: { within: 1.5 },
  },
  scaling("Node's warm start at 10,000 rooms", "nodeWarm", 10_000, 1000, 12),
  scaling("a message in Node at 10,000 rooms", "nodeMessage", 10_000, 1000, 2),
  quickSearch("a word", "searchWord"),
  quickSearch("a one-letter prefix", "searchLetter"),
  quickSearch("the commonest word", "searchCommon"),
  quickSearch("several common words", "searchWords"),
  quickSearch("Chinese or Japanese", "searchCjk"),
  noLongTask("while indexing and searching 100,000 messages", "searchTask", SEARCHED),
  sized("the core", "coreSize", SIZE_LIMITS.core),
  sized("the React binding", "reactSize", SIZE_LIMITS.binding),
  sized("the Vue binding", "vueSize", SIZE_LIMITS.binding),
  sized("the Svelte binding", "svelteSize", SIZE_LIMITS.binding),
];

/** Compares medians, for each target that both sides were measured for. */
export function judge(samples: Samples): Verdict[] {
  return TARGETS.flatMap((target) => {
    const { ours, against, rule } = target;
    const ourFigure = samples.spread(ours)?.median;
    const theirFigure = typeof against === "number" ? against : samples.spread(against)?.median;
    if (ourFigure === undefined || theirFigure === undefined) return [];
    const ratio = "faster" in rule ? theirFigure / ourFigure : ourFigure / theirFigure;
    const share = "faster" in rule ? rule.faster / ratio : ratio / rule.within;
    return [{ ...target, ourFigure, theirFigure, ratio, share, isMet: share <= 1 }];
  });
}
