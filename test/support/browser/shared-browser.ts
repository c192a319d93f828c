import type { TestProject } from "vitest/node";
import { findBrowser } from "./find-browser.js";

declare module "vitest" {
  interface ProvidedContext {
    browserPath: string;
  }
}

/** A global setup, so that an install happens once and outside any test's time limit. */
export default async function setup(project: TestProject): Promise<void> {
  project.provide("browserPath", await findBrowser());
}
