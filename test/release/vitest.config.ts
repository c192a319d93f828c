import { defineConfig } from "vitest/config";

// Apart from `npm test`, because installing the package takes a registry.
export default defineConfig({
  test: { include: ["test/release/*.test.ts"], maxWorkers: 2, testTimeout: 300_000, hookTimeout: 300_000 },
});
