import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { sourceAlias } from "../../examples/source-alias.js";

const PACKED = ["test/release/{meta-frameworks,tarball}.test.ts"];

// Apart from `npm test`, because installing the package takes a registry, and the released code the git history.
export default defineConfig({
  resolve: { alias: sourceAlias },
  test: {
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 40_000 } },
    // Files start in the order of their projects' names, so the slowest runs beside all the others.
    projects: [
      {
        extends: true,
        test: {
          name: "packed",
          include: PACKED,
          globalSetup: ["pack.ts", "../support/browser/shared-browser.ts"].map((file) =>
            join(import.meta.dirname, file),
          ),
        },
      },
      { extends: true, test: { name: "source", include: ["test/release/*.test.ts"], exclude: PACKED } },
    ],
  },
});
