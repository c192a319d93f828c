import { fileURLToPath } from "node:url";
import fc from "fast-check";
import type { Browser, Page } from "playwright-core";
import { build, type Rolldown } from "vite";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser, openPage } from "../../support/browser/browser.js";
import { heavyHtml, htmlCases } from "../../support/inputs/html-cases.js";

let browser: Browser;
let script: string;

beforeAll(async () => {
  browser = await launchBrowser();
  const entry = fileURLToPath(new URL("../../support/browser/html-page.ts", import.meta.url));
  const [bundle] = (await build({
    configFile: false,
    logLevel: "error",
    build: { write: false, lib: { entry, formats: ["iife"], name: "page" } },
  })) as Rolldown.RolldownOutput[];
  script = bundle!.output[0].code;
});

afterAll(() => browser?.close());

async function openApp(): Promise<Page> {
  const page = await openPage(browser, "about:blank");
  await page.addScriptTag({ content: script });
  return page;
}

const ATTRIBUTES: Record<string, RegExp> = {
  a: /^(rel=noopener$|target=|href=((https?|ftp):\/\/|mailto:|magnet:))/,
  code: /^class=language-\S*( language-\S*)*$/,
  div: /^data-mx-maths=/,
  img: /^((width|height)=\d+$|alt=|title=|src=mxc:\/\/[\w.]+\/\w+$)/,
  ol: /^start=-?\d+$/,
  span: /^data-mx-((bg-)?color=#[\da-f]{6}$|spoiler=|maths=)/,
};
const TAGS =
  "del h1 h2 h3 h4 h5 h6 blockquote p a ul ol sup sub li b i u strong em s code hr br div table thead tbody tr th td caption pre span img details summary".split(
    " ",
  );

/** Sanitizes, shows the result as an app would, and lists whatever in it breaks a rule. */
async function violations(page: Page, html: string): Promise<string[]> {
  const elements = await page.evaluate((html) => {
    document.body.innerHTML = app.sanitizeHtml(html);
    return Array.from(document.body.querySelectorAll("*"), (element) => {
      let depth = 0;
      for (let node = element; node !== document.body; node = node.parentElement!) depth++;
      return {
        tag: element.localName,
        depth,
        attributes: Array.from(element.attributes, (a) => `${a.name}=${a.value}`),
      };
    });
  }, html);
  return elements.flatMap(({ tag, depth, attributes }) => [
    ...(TAGS.includes(tag) && depth <= 100 ? [] : [`${tag} at depth ${depth}`]),
    ...(tag === "a" && !attributes.includes("rel=noopener") ? ["a without rel"] : []),
    ...(tag === "img" && !attributes.some((a) => a.startsWith("src=")) ? ["img without src"] : []),
    ...attributes.filter((attribute) => !ATTRIBUTES[tag]?.test(attribute)),
  ]);
}

test("each case gives what the spec allows", async () => {
  const page = await openApp();
  const results = await page.evaluate((cases) => cases.map(([, html]) => app.sanitizeHtml(html)), htmlCases);
  htmlCases.forEach(([rule, , expected], index) => expect.soft(results[index], rule).toBe(expected));
});

test("any markup gives only what is allowed", async () => {
  const page = await openApp();
  const others = "script style svg math mtext form template noscript textarea select iframe font tfoot mx-reply".split(
    " ",
  );
  const tag = fc.oneof(
    fc.constantFrom(...TAGS),
    fc.constantFrom(...Object.keys(ATTRIBUTES)),
    fc.constantFrom(...others),
  );
  const name = fc.constantFrom(
    ..."href src srcset rel target class style id is onerror start width alt data-mx-color data-mx-spoiler data-mx-maths".split(
      " ",
    ),
  );
  const value = fc.constantFrom(
    "",
    "7",
    "#00ff00",
    "red",
    "a language-c",
    "/a",
    "https:a",
    "https://example.org",
    "javascript:a",
    "mxc://a/b",
    "mxc://a/..",
    "--><b>",
  );
  const attributes = fc.array(
    fc.tuple(name, value).map(([n, v]) => ` ${n}="${v}"`),
    { maxLength: 5 },
  );
  const start = fc.tuple(tag, attributes).map(([t, list]) => `<${t}${list.join("")}>`);
  const piece = fc.oneof(
    { arbitrary: start, weight: 4 },
    tag.map((t) => `</${t}>`),
    fc.string(),
    fc.constantFrom("<", "<!--", "-->"),
  );

  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(0, 0, 97),
      fc.array(piece, { maxLength: 30, size: "max" }),
      async (depth, pieces) => {
        expect(await violations(page, "<div>".repeat(depth) + pieces.join(""))).toEqual([]);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test("the section that the parser gives a table's footer counts towards the limit", async () => {
  expect(await violations(await openApp(), `${"<div>".repeat(97)}<table><tfoot><tr><td>x`)).toEqual([]);
});

test.each(heavyHtml)("60 KB of %s keeps its text and does not hang", async (_shape, html) => {
  const page = await openApp();
  const { result, took } = await page.evaluate((html) => {
    const started = performance.now();
    return { result: app.sanitizeHtml(html), took: performance.now() - started };
  }, html);
  expect(result).toContain("end");
  expect(took).toBeLessThan(10_000);
});

test("only an image that the app resolved is ever requested", async () => {
  const page = await openApp();
  const requested: string[] = [];
  await page.route("**/*", (route) => {
    requested.push(route.request().url());
    return route.fulfill({ status: 204 });
  });

  await page.evaluate(async () => {
    const html = `<img src="https://example.org/a"><video poster="https://example.org/b"></video>
      <img src="mxc://a/unwanted"><img src="mxc://a/cat" srcset="https://example.org/c">`;
    document.body.innerHTML = app.sanitizeHtml(html, {
      imageUrl: (mxc) => (mxc === "mxc://a/cat" ? "https://example.org/cat" : undefined),
    });
    await Promise.allSettled(Array.from(document.images, (image) => image.decode()));
  });

  expect(requested).toEqual(["https://example.org/cat"]);
  expect(await page.locator("img").count()).toBe(1);
});

test("inlineColors shows valid colours and no other style", async () => {
  const page = await openApp();
  const html =
    '<span data-mx-color="#ff0000" data-mx-bg-color="#0000ff" style="top:0">a</span><span data-mx-color="red;top:0">b</span>';
  const styles = await page.evaluate((html) => {
    document.body.innerHTML = app.sanitizeHtml(html, { inlineColors: true });
    return Array.from(document.querySelectorAll("span"), (span) => span.style.cssText);
  }, html);
  expect(styles).toEqual(["color: rgb(255, 0, 0); background-color: rgb(0, 0, 255);", ""]);
});

test("the app's DOMPurify and ours do not affect each other", async () => {
  const page = await openApp();
  const results = await page.evaluate((html) => {
    app.DOMPurify.addHook("afterSanitizeAttributes", (node) => node.setAttribute("id", "app"));
    return [app.sanitizeHtml(html), app.DOMPurify.sanitize(html)];
  }, '<a href="/a">x</a>');
  expect(results).toEqual(['<a rel="noopener">x</a>', '<a href="/a" id="app">x</a>']);
});
