import { expect, test } from "vitest";
import { BINDINGS, bindingSize, coreSize } from "../../../bench/size.js";

/** The core and the bindings are over their budgets, as docs/performance.md says. These stop growth by accident. */
const CORE_CEILING = 100_500;
const BINDING_CEILING = 4100;

test("createClient and loginWithPassword, with all their dependencies, stay under 100.5 KB gzipped", async () => {
  expect(await coreSize()).toBeLessThanOrEqual(CORE_CEILING);
});

test.each(BINDINGS)("the %s binding adds at most 4.1 KB to the core, gzipped", async (binding) => {
  const added = await bindingSize(binding);
  expect(added).toBeGreaterThan(0);
  expect(added).toBeLessThanOrEqual(BINDING_CEILING);
});
