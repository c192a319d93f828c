import { svelte } from "@sveltejs/vite-plugin-svelte";
import { defineConfig } from "vitest/config";
import { sourceAlias } from "./examples/source-alias.js";
import { aliasUnderTest } from "./test/soak/build.js";
import {
  common,
  patient,
  project,
  sharedBrowser,
  sharedEngines,
  sharedSqlite,
  sharedSynapses,
  sharedWorker,
} from "./test/support/projects.js";

const hasSpec = Boolean(process.env.MATRIX_SPEC_DIR);
if (!hasSpec) console.log("Leaving out test/spec: set MATRIX_SPEC_DIR to a checkout of matrix-org/matrix-spec v1.19.");

export default defineConfig({
  test: {
    ...common,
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
