import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "./app.js";
import { pages, RECIPES } from "./manual.js";

test("each sample in the recipes is the file of a tested app that it links to", () => {
  const samples = Array.from(pages.get(RECIPES).matchAll(/(?:\]\((\S+)\):\n\n)?^```\w+\n([^]*?)^```/gm));
  expect(samples).not.toEqual([]);
  for (const [, link, code] of samples) {
    expect(link, code).toMatch(/^\.\.\/test\/release\/apps\//);
    expect(code, link).toBe(readFileSync(join(root, dirname(RECIPES), link), "utf8"));
  }
});
