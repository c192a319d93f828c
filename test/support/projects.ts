import { join } from "node:path";
import type { TestProjectInlineConfiguration, TestUserConfig } from "vitest/config";
import { sourceAlias } from "../../examples/source-alias.js";
import { LongFilesFirst } from "./sequencer.js";

export const common: TestUserConfig = {
  maxWorkers: 2,
  sequence: { sequencer: LongFilesFirst },
  // The OAuth rig uses the provider's development defaults on purpose, and it warns about each.
  onConsoleLog: (log) => !/^\S*oidc-provider (NOTICE|WARNING)/.test(log),
};

const frugal: TestUserConfig = {
  // V8 would spend more on optimising most of the code than a short test gains by it. Its flags vary by version.
  execArgv: process.version.startsWith("v20.") ? ["--interrupt-budget=1000000", "--min-semi-space-size=32"] : [],
  // Each project would otherwise compile the library for itself.
  experimental: { fsModuleCache: true },
};

export function project(name: string, test: TestUserConfig = {}): TestProjectInlineConfiguration {
  const include = [`test/${name}/**/*.test.{ts,tsx}`];
  return { resolve: { alias: sourceAlias }, test: { name, include, ...frugal, ...test } };
}

// Vitest runs a project's global setup only when one of that project's tests is selected.
export const sharedSynapses = join(import.meta.dirname, "servers/shared-synapses.ts");
export const sharedBrowser = join(import.meta.dirname, "browser/shared-browser.ts");
export const sharedEngines = join(import.meta.dirname, "browser/shared-engines.ts");
export const sharedSqlite = join(import.meta.dirname, "storage/shared-sqlite.ts");
export const patient: TestUserConfig = {
  testTimeout: 120_000,
  hookTimeout: 150_000,
  expect: { poll: { timeout: 40_000 } },
  sequence: { groupOrder: 1 },
  // These often wait, for a server or a timer. A fourth would only queue up behind Synapse and Chromium.
  maxWorkers: 3,
};

// A new worker for each file would load the library again, and compile it and the crypto WASM to machine code again.
export const sharedWorker: TestUserConfig = {
  isolate: false,
  setupFiles: [join(import.meta.dirname, "shared-worker.ts")],
};
