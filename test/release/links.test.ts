import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "./app.js";
import { pages } from "./manual.js";

const prose = (text: string): string => text.replace(/^```[^]*?^```/gm, "");

function localLinks(page: string): { path: string; anchor?: string }[] {
  const text = prose(pages.get(page) ?? "").replace(/`[^`\n]*`/g, "");
  return Array.from(text.matchAll(/\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]+))?\)/g), ([, path, anchor]) => ({
    path: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

function anchors(page: string): string[] {
  return Array.from(prose(pages.get(page) ?? "").matchAll(/^#+ (.+)$/gm), ([, heading = ""]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

test("every link reaches a file, and its heading if it names one", () => {
  const broken = [...pages.keys()].flatMap((page) =>
    localLinks(page)
      .filter(({ path, anchor }) => !existsSync(join(root, path)) || (anchor && !anchors(path).includes(anchor)))
      .map(({ path, anchor }) => `${page} links to ${path}${anchor ? `#${anchor}` : ""}`),
  );
  expect(broken).toEqual([]);
});

test("the README links to every page in docs", () => {
  const linked = localLinks("README.md").map(({ path }) => path);
  expect([...pages.keys()].filter((page) => dirname(page) === "docs" && !linked.includes(page))).toEqual([]);
});
