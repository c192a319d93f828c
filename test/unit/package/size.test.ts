import { expect, test } from "vitest";
import { BINDINGS, bindingSize, coreSize, SIZE_LIMITS } from "../../../bench/size.js";

/** The core is over its budget, for the reason in docs/performance.md. This keeps it from growing by accident. */
const CORE_CEILING = 96_000;

test("createClient and loginWithPassword, with all their dependencies, stay under 96 KB gzipped", async () => {
  expect(await coreSize()).toBeLessThanOrEqual(CORE_CEILING);
});

test.each(BINDINGS)("the %s binding adds at most 3 KB to the core, gzipped", async (binding) => {
  const added = await bindingSize(binding);
  expect(added).toBeGreaterThan(0);
  expect(added).toBeLessThanOrEqual(SIZE_LIMITS.binding);
});
