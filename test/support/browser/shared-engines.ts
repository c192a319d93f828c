import type { TestProject } from "vitest/node";
import { findEngines, type Engines } from "./find-engines.js";

declare module "vitest" {
  interface ProvidedContext {
    /** An engine that is not here is left out: its tests go under `skipIf(!inject("engines").Firefox)`. */
    engines: Engines["programs"];
  }
}

/** A global setup. It says what is left out before the tests, and again under their summary. */
export default async function setup(project: TestProject): Promise<() => void> {
  const { programs, leftOut } = await findEngines();
  project.provide("engines", programs);
  const report = (): void => leftOut.forEach((reason) => console.log(`Leaving out the tests in ${reason}`));
  report();
  return report;
}
