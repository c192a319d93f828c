import { svelte } from "@sveltejs/vite-plugin-svelte";
import { defineConfig, type TestProjectInlineConfiguration, type TestUserConfig } from "vitest/config";
import { sourceAlias } from "./examples/source-alias.js";
import { aliasUnderTest } from "./test/soak/build.js";
import { LongFilesFirst } from "./test/support/sequencer.js";

const frugal: TestUserConfig = {
  // V8 would spend more on optimising most of the code than a short test gains by it. Its flags vary by version.
  execArgv: process.version.startsWith("v20.") ? ["--interrupt-budget=1000000", "--min-semi-space-size=32"] : [],
  // Each project would otherwise compile the library for itself.
  experimental: { fsModuleCache: true },
};

function project(name: string, test: TestUserConfig = {}): TestProjectInlineConfiguration {
  const include = [`test/${name}/**/*.test.{ts,tsx}`];
  return { resolve: { alias: sourceAlias }, test: { name, include, ...frugal, ...test } };
}

const hasSpec = Boolean(process.env.MATRIX_SPEC_DIR);
if (!hasSpec) console.log("Leaving out test/spec: set MATRIX_SPEC_DIR to a checkout of matrix-org/matrix-spec v1.19.");

// Vitest runs a project's global setup only when one of that project's tests is selected.
const sharedSynapses = "test/support/servers/shared-synapses.ts";
const sharedBrowser = "test/support/browser/shared-browser.ts";
const sharedEngines = "test/support/browser/shared-engines.ts";
const sharedSqlite = "test/support/storage/shared-sqlite.ts";
const patient: TestUserConfig = {
  testTimeout: 120_000,
  hookTimeout: 150_000,
  expect: { poll: { timeout: 40_000 } },
  sequence: { groupOrder: 1 },
  // These often wait, for a server or a timer. A fourth would only queue up behind Synapse and Chromium.
  maxWorkers: 3,
};

// A new worker for each file would load the library again, and compile it and the crypto WASM to machine code again.
const sharedWorker: TestUserConfig = { isolate: false, setupFiles: ["test/support/shared-worker.ts"] };

export default defineConfig({
  test: {
    maxWorkers: 2,
    sequence: { sequencer: LongFilesFirst },
    // The OAuth rig uses the provider's development defaults on purpose, and it warns about each.
    onConsoleLog: (log) => !/^\S*oidc-provider (NOTICE|WARNING)/.test(log),
    projects: [
      project("unit", { ...sharedWorker, testTimeout: 20_000 }),
      project("react-18", {
        include: ["test/unit/bindings/react.test.tsx"],
        setupFiles: ["test/support/frameworks/react-18.ts"],
      }),
      {
        ...project("frameworks", {
          environment: "jsdom",
          globalSetup: ["test/frameworks/svelte/server.ts"],
          testTimeout: 20_000,
          expect: { poll: { timeout: 10_000 } },
        }),
        plugins: [svelte({ configFile: false })],
        resolve: { alias: sourceAlias, conditions: ["browser", "development"] },
      },
      ...(hasSpec ? [project("spec", { testTimeout: 60_000 })] : []),
      project("server", { ...patient, ...sharedWorker, globalSetup: [sharedSynapses, sharedSqlite] }),
      project("browser", {
        ...patient,
        ...sharedWorker,
        globalSetup: [sharedBrowser, sharedSynapses, sharedSqlite],
      }),
      project("engines", { ...patient, globalSetup: [sharedEngines, sharedSynapses] }),
      {
        // Stories mostly wait, so all are played side by side.
        ...project("soak", { ...patient, globalSetup: [sharedBrowser, sharedSqlite], maxConcurrency: 8 }),
        resolve: { alias: aliasUnderTest() },
      },
    ],
  },
});
