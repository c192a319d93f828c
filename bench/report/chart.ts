import { CONTENDER_NAMES, CONTENDERS } from "../contenders.js";
import { MEASURES, type Measure, type Samples } from "../samples.js";
import { figure } from "./tables.js";

const CHARTED: readonly Measure[] = ["cold", "durable", "warm", "warmHeap", "message", "open"];
const ROOMS = 1000;
const PANEL = { width: 420, height: 130 };
const BAR = { left: 110, longest: 230, height: 16, pitch: 22 };

/** A panel of bars for each headline measure: the median, with a line from the lowest sample to the highest. */
export function chart(samples: Samples): string {
  const [width, height] = [2 * PANEL.width, Math.ceil(CHARTED.length / 2) * PANEL.height + 10];
  const panels = CHARTED.map((measure, at) => {
    const place = `translate(${(at % 2) * PANEL.width} ${Math.floor(at / 2) * PANEL.height})`;
    return `<g transform="${place}">\n${panel(samples, measure)}\n</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>matrix-stores beside its peers and the floor. Shorter is better.</title>
<rect width="${width}" height="${height}" fill="#fff"/>
${panels.join("\n")}
</svg>
`;
}

function panel(samples: Samples, measure: Measure): string {
  const [title, unit] = MEASURES[measure];
  const bars = CONTENDER_NAMES.flatMap((contender) => {
    const spread = samples.spread({ contender, measure, size: ROOMS });
    return spread ? [{ contender, ...spread }] : [];
  });
  const scale = BAR.longest / Math.max(...bars.map(({ highest }) => highest));
  const length = (value: number): number => Math.max(1, Math.round(value * scale));
  const rows = bars.map(({ contender, median, lowest, highest }, at) => {
    const colour = contender === "us" ? "#0969da" : "#afb8c1";
    return `<g transform="translate(${BAR.left} ${38 + at * BAR.pitch})">
<text x="-8" y="13" text-anchor="end">${CONTENDERS[contender].title}</text>
<rect width="${length(median)}" height="${BAR.height}" fill="${colour}"/>
<path d="M${length(lowest)} ${BAR.height / 2}H${length(highest)}" stroke="#1f2328"/>
<text x="${length(highest) + 6}" y="13">${figure(median)} ${unit}</text>
</g>`;
  });
  const heading = title.replace("#", ROOMS.toLocaleString("en"));
  return [`<text x="12" y="26" font-weight="bold">${heading}</text>`, ...rows].join("\n");
}
