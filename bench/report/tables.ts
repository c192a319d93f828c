import { CONTENDER_NAMES, CONTENDERS, isPeer } from "../contenders.js";
import { MEASURES, type Measure, type Samples, type Spread } from "../samples.js";
import type { Verdict } from "./targets.js";

export function targetTable(verdicts: readonly Verdict[]): string {
  const rows = verdicts.map(({ title, ours, against, rule, ourFigure, theirFigure, ratio, isMet }) => {
    const [, unit] = MEASURES[ours.measure];
    const isFixed = typeof against === "number";
    const theirs = `${figure(theirFigure)} ${unit}`;
    const target = "faster" in rule ? `${rule.faster}× faster` : `at most ${isFixed ? theirs : `${rule.within}×`}`;
    const measured = `${ratio.toFixed(ratio < 2 ? 3 : 1)}×${"faster" in rule ? " faster" : ""}`;
    const result = isMet ? "met" : "**missed**";
    return [title, `${figure(ourFigure)} ${unit}`, isFixed ? "" : theirs, target, measured, result];
  });
  return markdown(["at 1,000 rooms, unless said", "ours", "other", "target", "ratio", "result"], rows);
}

/** The real server has other contenders, and so a table of its own. */
export function figureTables(samples: Samples): string[] {
  const measures = Object.keys(MEASURES) as Measure[];
  const onServer = measures.filter((measure) => measure.startsWith("server"));
  return [onServer, measures.filter((measure) => !onServer.includes(measure))].map((some) =>
    figureTable(samples, some),
  );
}

function figureTable(samples: Samples, measures: readonly Measure[]): string {
  const rows = measures.flatMap((measure) =>
    samples.sizes(measure).map((size) => {
      const [title, unit] = MEASURES[measure];
      const spreads = CONTENDER_NAMES.map((contender) => samples.spread({ contender, measure, size }));
      const ours = samples.spread({ contender: "us", measure, size })?.median ?? -Infinity;
      const ahead = CONTENDER_NAMES.filter((name, at) => isPeer(name) && (spreads[at]?.median ?? Infinity) < ours);
      return [
        `${title.replace("#", size?.toLocaleString("en") ?? "")}, ${unit}`,
        ...spreads.map(spreadText),
        ahead.map((name) => CONTENDERS[name].title).join(", "),
      ];
    }),
  );
  const titles = CONTENDER_NAMES.map((name) => CONTENDERS[name].title);
  return markdown(["median (lowest–highest)", ...titles, "peers that win"], rows);
}

function spreadText(spread: Spread | undefined): string {
  if (!spread) return "";
  const { median, lowest, highest } = spread;
  return lowest === highest ? figure(median) : `${figure(median)} (${figure(lowest)}–${figure(highest)})`;
}

export function figure(value: number): string {
  return value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

/** Padded, so that it reads well in a terminal too. Columns with nothing in them are left out. */
function markdown(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  if (rows.length === 0) return "";
  const columns = heads
    .map((head, at) => ({ at, width: Math.max(head.length, ...rows.map((row) => row[at]?.length ?? 0)) }))
    .filter(({ at }) => rows.some((row) => row[at]));
  const line = (cells: readonly string[], fill = " "): string =>
    `| ${columns.map(({ at, width }) => (cells[at] ?? "").padEnd(width, fill)).join(" | ")} |`;
  return [line(heads), line([], "-"), ...rows.map((row) => line(row))].join("\n");
}
