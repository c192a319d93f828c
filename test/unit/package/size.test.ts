import { expect, test } from "vitest";
import { BINDINGS, bindingSize, coreSize, SIZE_LIMITS } from "../../../bench/size.js";

test("createClient and loginWithPassword, with all their dependencies, are at most 75 KB gzipped", async () => {
  expect(await coreSize()).toBeLessThanOrEqual(SIZE_LIMITS.core);
});

test.each(BINDINGS)("the %s binding adds at most 3 KB to the core, gzipped", async (binding) => {
  const added = await bindingSize(binding);
  expect(added).toBeGreaterThan(0);
  expect(added).toBeLessThanOrEqual(SIZE_LIMITS.binding);
});
