import { JSDOM } from "jsdom";
import { sanitizeHtml } from "matrix-stores/html";
import { expect, test } from "vitest";
import { heavyHtml, htmlCases } from "../../support/inputs/html-cases.js";

const { window } = new JSDOM();

test.each(["<b>x</b>", "plain", ""])("with no DOM, %j throws", (html) => {
  expect(() => sanitizeHtml(html)).toThrow(/needs a DOM.*window/);
});

test("a window that is no DOM throws", () => {
  expect(() => sanitizeHtml("<b>x</b>", { window: {} as never })).toThrow(/needs a DOM/);
});

test("content that is no string gives nothing", () => {
  expect(sanitizeHtml({ length: 1 } as never, { window })).toBe("");
});

test.each(htmlCases)("on jsdom, %s", (_rule, html, expected) => {
  expect(sanitizeHtml(html, { window })).toBe(expected);
});

test.each(heavyHtml)("on jsdom, 60 KB of %s keeps its text", (_shape, html) => {
  expect(sanitizeHtml(html, { window })).toContain("end");
});
