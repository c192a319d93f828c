import { ESLint } from "eslint";
import tseslint from "typescript-eslint";
import { expect, test } from "vitest";

// The project's own configuration, less the type information that files which do not exist cannot have.
const eslint = new ESLint({ overrideConfig: tseslint.configs.disableTypeChecked });

async function complaints(filePath: string, code: string): Promise<(string | null)[]> {
  const results = await eslint.lintText(code, { filePath });
  return results.flatMap(({ messages }) => messages.map(({ ruleId }) => ruleId));
}

test.each([
  ["src/protocol/a.ts", "../http/b.js"],
  ["src/api/deep/er/a.ts", "../../../stores/b.js"],
  ["src/http/a.ts", "../storage/b.js"],
  ["src/storage/a.ts", "../client.js"],
  ["src/stores/a.ts", "../sync/b.js"],
  ["src/stores/a.ts", "../index.js"],
  ["src/index.ts", "./react/index.js"],
  ["src/client.ts", "./crypto/index.js"],
  ["src/sync/a.ts", "matrix-stores/testing"],
  ["src/sync/a.ts", "../../test/support/users.js"],
  ["src/react/a.ts", "../stores/b.js"],
  ["examples/react/src/a.tsx", "../../../src/index.js"],
  ["examples/react/src/a.tsx", "matrix-stores/stores"],
])("%s may not import %s", async (file, specifier) => {
  expect(await complaints(file, `import "${specifier}";`)).toEqual(["project/import-direction"]);
});

test.each([
  ["src/api/a.ts", "../protocol/b.js"],
  ["src/http/a.ts", "../api/index.js"],
  ["src/http/a.ts", "ky"],
  ["src/stores/a.ts", "./sync.js"],
  ["src/sync/a.ts", "../stores/b.js"],
  ["src/crypto/a.ts", "../storage/b.js"],
  ["src/react/a.ts", "../index.js"],
  ["examples/react/src/a.tsx", "./b.js"],
  ["examples/react/src/a.tsx", "matrix-stores/react"],
])("%s may import %s", async (file, specifier) => {
  expect(await complaints(file, `import "${specifier}";`)).toEqual([]);
});

test.each([
  'import type { B } from "../sync/b.js"; export type A = B;',
  'export { b } from "../sync/b.js";',
  'export * from "../sync/b.js";',
  'await import("../sync/b.js");',
  'export type A = import("../sync/b.js").B;',
])("the direction also holds for: %s", async (code) => {
  expect(await complaints("src/stores/a.ts", code)).toEqual(["project/import-direction"]);
});
