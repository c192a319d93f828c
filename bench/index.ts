import { readOptions, USAGE, USUAL_RUNS, type Options } from "./options.js";
import { plan } from "./plan.js";
import { chart } from "./report/chart.js";
import { describeMachine, writeDocument } from "./report/document.js";
import { figureTables, targetTable } from "./report/tables.js";
import { judge } from "./report/targets.js";
import { runScenarios } from "./runner.js";
import { Samples } from "./samples.js";
import { BINDINGS, bindingSize, coreSize } from "./size.js";

async function bench(options: Options): Promise<void> {
  const samples = new Samples();
  const groups = plan(options);
  if (groups.length === 0 && !options.scenarios.has("size"))
    throw new Error("None of those contenders runs in those scenarios.");
  if (options.scenarios.has("size")) {
    samples.add({ contender: "us", measure: "coreSize" }, await coreSize());
    for (const binding of BINDINGS)
      samples.add({ contender: "us", measure: `${binding}Size` }, await bindingSize(binding));
  }
  const outcome = groups.length > 0 ? await runScenarios(groups, options, samples) : undefined;

  const setting = outcome && `Runs: ${options.runs ?? USUAL_RUNS}. Machine: ${describeMachine(outcome.browser)}.`;
  const text = [setting, targetTable(judge(samples)), ...figureTables(samples)].filter(Boolean).join("\n\n");
  console.log(`\n${text}`);
  if (outcome?.failures) throw new Error(`Trials that failed, and are not in these figures: ${outcome.failures}.`);
  if (outcome?.disturbed)
    console.error(`\nThe machine was busy before ${outcome.disturbed} trials, so these figures are unsure.`);
  if (options.write && outcome?.disturbed) throw new Error("Nothing was written. Run it again on an idle machine.");
  if (options.write) await writeDocument(text, chart(samples));
}

// Exiting runs the hooks that remove a browser's profile.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

try {
  const options = readOptions(process.argv.slice(2));
  if (options.help) console.log(USAGE);
  else await bench(options);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
