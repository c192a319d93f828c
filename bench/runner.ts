import { findBrowser } from "../test/support/browser/find-browser.js";
import { launchChromium } from "./browser/chromium.js";
import { withCpuProfile } from "./browser/cpu-profile.js";
import { startSite } from "./browser/site.js";
import { Tab } from "./browser/tab.js";
import { isPeer, type ContenderName } from "./contenders.js";
import { installPeers } from "./install-peers.js";
import { DEFAULT_RUNS, type Options } from "./options.js";
import { settleMachine } from "./quiet.js";
import type { Samples, Series } from "./samples.js";
import type { Prepared, Scenario } from "./scenarios/trial.js";

export interface Outcome {
  /** Chromium's name and version. */
  readonly browser: string;
  readonly failures: number;
  /** How many trials began while another program was busy. */
  readonly disturbed: number;
}

/** Runs the trials in turns, so that a change in the machine's load falls on all alike. A failed one adds no samples. */
export async function runScenarios(groups: Scenario[][], options: Options, samples: Samples): Promise<Outcome> {
  const contenders = [...new Set(groups.flat().flatMap((scenario) => scenario.contenders))];
  if (contenders.some(isPeer)) await installPeers();
  const program = await findBrowser();
  const site = await startSite(contenders, !options.profile);
  const outcome = { browser: "", failures: 0, disturbed: 0 };

  const runTrial = async (prepared: Prepared, contender: ContenderName): Promise<void> => {
    if (!(await settleMachine())) outcome.disturbed++;
    const chromium = launchChromium(program);
    const taken: [Series, number][] = [];
    const profiled = new Set<string>();
    try {
      outcome.browser = (await chromium.devTools.session()("Browser.getVersion")).product;
      await prepared.run({
        contender,
        openTab: () => Tab.open(chromium, `${site.url}/${contender}/index.html`),
        quiet: chromium.quiet,
        step(tab, name, work) {
          if (!options.profile || profiled.has(name)) return work();
          profiled.add(name);
          return withCpuProfile(tab, name, work);
        },
        record: (measure, size, value) => taken.push([{ contender, measure, size }, value]),
      });
      for (const [series, value] of taken) samples.add(series, value);
    } finally {
      await chromium.close();
    }
  };

  for (const group of groups) {
    const ready = await Promise.all(group.map(async (scenario) => ({ ...scenario, ...(await scenario.prepare()) })));
    const runs = options.runs ?? Math.min(...group.map(({ defaultRuns = DEFAULT_RUNS }) => defaultRuns));
    for (let run = 0; run < runs; run++) {
      for (const scenario of ready) {
        for (const contender of rotate(scenario.contenders, run)) {
          const startedAt = Date.now();
          const result = await runTrial(scenario, contender).then(
            () => `${((Date.now() - startedAt) / 1000).toFixed(1)} s`,
            (error: unknown) => (outcome.failures++, `FAILED. ${String(error)}`),
          );
          console.error(`${scenario.title}, ${contender}, run ${run + 1} of ${runs}: ${result}`);
        }
      }
    }
    for (const { stop } of ready) await stop?.();
  }
  site.stop();
  return outcome;
}

function rotate<T>(items: readonly T[], by: number): T[] {
  return [...items.slice(by % items.length), ...items.slice(0, by % items.length)];
}
