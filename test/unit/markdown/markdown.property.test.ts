import fc from "fast-check";
import { JSDOM } from "jsdom";
import { sanitizeHtml } from "matrix-stores/html";
import { markdown, pill } from "matrix-stores/markdown";
import { expect, test } from "vitest";
import { ada } from "../../support/clients/clients.js";

const { window } = new JSDOM();
const RUNS = { seed: 19, numRuns: 300 };

const markup = fc.constantFrom(
  ..."* ** _ __ ~~ ` ``` || | \\ [ ] ( ) ! < > & \" ' # - @room &amp; <b> </p> --> ¯\\_(ツ)_/¯ \u00a0 \0 😀".split(" "),
  ...[" ", " ", "\n", "\n\n", "\r\n", "\t", "\n> ", "\n- ", "\n1. ", "\n# ", "\n    ", "\n---\n", "\n-|-\n", "\n```\n"],
  ...[
    "](https://a.org)",
    "](javascript:a)",
    "](mxc://a.org/b)",
    "](matrix:u/ada:example.org)",
    "![",
    "<https://a.org>",
  ],
  ...["https://a.org/", " ||", "|| "],
);
/** Markup around words, each of which can be told from the others. */
const texts = fc
  .array(fc.oneof({ arbitrary: markup, weight: 3 }, fc.constant(undefined)), { maxLength: 40, size: "max" })
  .map((parts) => parts.map((part, index) => part ?? `w${index}w`).join(""));
const wordsIn = (text: string) => text.match(/w\d+w/g) ?? [];

function parsed(html: string) {
  const holder = window.document.createElement("div");
  holder.innerHTML = html;
  return holder;
}

function expectConforming(html: string) {
  expect(sanitizeHtml(html, { window }).replaceAll(' rel="noopener"', "")).toBe(html);
}

test("any text gives HTML that the sanitizer leaves alone, loses no word, and has no spoiler in its body", () => {
  const seen = { plain: 0, formatted: 0, hidden: 0 };
  const check = (text: string) => {
    const { body, formatted_body: html } = markdown(text);
    seen[html === undefined ? "plain" : "formatted"]++;
    if (html === undefined) return void expect(body.replace(/[\\\r\0\ufffd]/g, "")).toBe(text.replace(/[\\\r\0]/g, ""));
    expectConforming(html);
    const holder = parsed(html);
    const shown = holder.cloneNode(true) as HTMLElement;
    for (const link of shown.querySelectorAll("a")) link.removeAttribute("href");
    expect(wordsIn(shown.innerHTML)).toEqual(wordsIn(text));
    const spoilers = Array.from(holder.querySelectorAll("[data-mx-spoiler]"), ({ innerHTML }) => innerHTML);
    const hidden = wordsIn(spoilers.join());
    seen.hidden += hidden.length;
    expect(wordsIn(body)).toEqual(wordsIn(text).filter((word) => !hidden.includes(word)));
  };
  fc.assert(fc.property(texts, check), RUNS);
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(20);
});

test("a pill shows any name as it is, and mentions only its user", () => {
  const check = (name: string, userId: string) => {
    const shown = name.replaceAll("\0", "\ufffd").replace(/\s+/g, " ").trim() || userId;
    const content = markdown(`*to* ${pill(userId, name)}!`);
    expect(content.body).toBe(`*to* ${shown}!`);
    expect(content["m.mentions"]).toEqual({ user_ids: [userId] });
    const link = parsed(content.formatted_body!).querySelector("a")!;
    expect([link.textContent, link.childElementCount]).toEqual([shown, 0]);
  };
  fc.assert(fc.property(texts, fc.constantFrom(ada, "@_a_)(*b*\\&amp;:[::1]:80"), check), RUNS);
});

test.each(["> ", "- ", "**", "*_", "[", "![", " ||", "||[a ", "\\"])("%j, 500 times over, loses no text", (opening) => {
  const text = `${opening.repeat(500)}w0w${[...opening].reverse().join("").repeat(500)} *w1w*`;
  const { formatted_body: html = text } = markdown(text);
  expect(wordsIn(html)).toEqual(["w0w", "w1w"]);
  if (html !== text) expectConforming(html);
});
