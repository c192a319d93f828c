import { defineConfig } from "vitest/config";
import { sourceAlias } from "../../examples/source-alias.js";

// Apart from `npm test`, because installing the package takes a registry, and the released code the git history.
export default defineConfig({
  resolve: { alias: sourceAlias },
  test: {
    include: ["test/release/*.test.ts"],
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 40_000 } },
  },
});
