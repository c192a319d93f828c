import { markdown, pill, toMarkdown } from "matrix-stores/markdown";
import { expect, test } from "vitest";
import { ada, bob } from "../../support/clients/clients.js";

const ADA = `https://matrix.to/#/${ada}`;
const nameOf = (userId: string) => (userId === ada ? "Ada" : undefined);

test("formatted text keeps what was typed as its body", () => {
  expect(markdown("**hello**")).toStrictEqual({
    msgtype: "m.text",
    body: "**hello**",
    format: "org.matrix.custom.html",
    formatted_body: "<strong>hello</strong>",
    "m.mentions": {},
  });
});

const PLAIN = [
  ...["", " ", "hello", "one\ntwo", "one\r\ntwo", "one\n\n\ntwo", "  indented  \n more  ", "one\\\ntwo"],
  ...["2*3*4", "2 * 3 * 4", "x**2 + y**2", "(a)*(b)*(c)", "snake_case_name", "*.txt or *.md", "a || b || c", "a||b||c"],
  ...["https://example.org/_a_/*b*/~~c~~", "see https://example.org/__init__.py.", "ada@example.org", ada, ADA],
  ...[
    "1.",
    "1)",
    "-",
    "+",
    "*",
    "#",
    ">",
    "---",
    "***",
    "```",
    "total\n-",
    "#hashtag",
    "-1",
    ">_<",
    ">= 3",
    "```a b\nc",
  ],
  ...["¯\\_(ツ)_/¯", "C:\\logs\\*.txt", "\\\\server\\share", "\\d+\\.\\d+", "ends in \\"],
  ...["&amp; &lt; &#65; &copy;", "<b>bold</b>", "<script>alert(1)</script>", "<!-- note -->", "<div>\nblock\n</div>"],
  ...["[note]: https://example.org", "[x]", "list[0](1)", "[a]()", "[a](javascript:alert(1))", "[a](/path)", "<tel:1>"],
  ...["^_^ ^_^", "-_- ok -_-", "@_irc_a_:a.org", "#_a_:a.org", "__init__.py", "www.a.org/_a_/b", "2*长*宽"],
  ...["src/**/*.ts lib/**/*.js", "/tmp/*/a/*", "好~~！再见~~"],
  ...["![a](data:image/png;base64,AA)", "a | b\n--|--\n1 | 2 | 3"],
];

test.each(PLAIN)("%j stays plain", (text) => {
  expect(markdown(text)).toStrictEqual({ msgtype: "m.text", body: text, "m.mentions": {} });
});

const FORMATTED = [
  ["*a* ~~b~~ `<c>`", "<em>a</em> <del>b</del> <code>&lt;c&gt;</code>"],
  ["**un**done 这是**重点**内容", "<strong>un</strong>done 这是<strong>重点</strong>内容"],
  ["**注意：**这是**「错」**的", "<strong>注意：</strong>这是<strong>「错」</strong>的"],
  ["iPhone**很好**用 **시험(test)**은", "iPhone<strong>很好</strong>用 <strong>시험(test)</strong>은"],
  [
    "**a**/**b** https://a.org然后",
    '<strong>a</strong>/<strong>b</strong> <a href="https://a.org">https://a.org</a>然后',
  ],
  ["```js\na```\nb", '<pre><code class="language-js">a\n</code></pre><p>b</p>'],
  ["```\n```a```\n    ```\n```", "<pre><code>```a```\n    ```\n</code></pre>"],
  ["```\na ```b```\n```", "<pre><code>a ```b```\n</code></pre>"],
  ["```let a\nb\n```\n*c*", "<pre><code>let a\nb\n</code></pre><p><em>c</em></p>"],
  ["*a*\nb\n\nc", "<p><em>a</em><br>b</p><p>c</p>"],
  ["*a* <img src=x> &amp;", "<em>a</em> &lt;img src=x&gt; &amp;amp;"],
  ["*so* ¯\\_(ツ)_/¯ \\\\host\\a.b 2*3*4", "<em>so</em> ¯\\_(ツ)_/¯ \\\\host\\a.b 2*3*4"],
  ["# Title\n> quoted\n\n---", "<h1>Title</h1><blockquote><p>quoted</p></blockquote><hr>"],
  ["3. a\n4. b\n   - c", '<ol start="3"><li>a</li><li>b<ul><li>c</li></ul></li></ol>'],
  ["```ts\n*a* < b\n```", '<pre><code class="language-ts">*a* &lt; b\n</code></pre>'],
  [
    "a | b\n:-|-:\n1 | 2",
    "<table><thead><tr><th>a</th><th>b</th></tr></thead><tbody><tr><td>1</td><td>2</td></tr></tbody></table>",
  ],
  ['[a](https://example.org/?b=1&c "title")', '<a href="https://example.org/?b=1&amp;c">a</a>'],
  ["**https://example.org/a_b_**", '<strong><a href="https://example.org/a_b_">https://example.org/a_b_</a></strong>'],
  ["_https://example.org/a_", '<em><a href="https://example.org/a">https://example.org/a</a></em>'],
  ["[](https://example.org)", '<a href="https://example.org">https://example.org</a>'],
  ['![a "cat"](mxc://example.org/cat)', '<img src="mxc://example.org/cat" alt="a &quot;cat&quot;">'],
  ["![cat](https://example.org/cat.png)", '!<a href="https://example.org/cat.png">cat</a>'],
  ["[this](matrix:roomid/r:a.org/e/e?via=a.org)", '<a href="https://matrix.to/#/!r:a.org/$e?via=a.org">this</a>'],
];

test.each(FORMATTED)("%j is formatted", (text, html) => {
  expect(markdown(text)).toMatchObject({ body: text, formatted_body: html });
  expect(markdown(text)["m.mentions"]).toEqual({});
});

const ESCAPED = [
  ["\\*not\\* this", "*not* this"],
  ["1\\. one\n\n\\# two", "1. one\n\n# two"],
  ["\\@room", "@room"],
];

test.each(ESCAPED)("the backslashes of %j keep it plain, and go", (text, body) => {
  expect(markdown(text)).toStrictEqual({ msgtype: "m.text", body, "m.mentions": {} });
});

const PILLS = [
  [`hi [Ada](${ADA})!`, "hi Ada!"],
  [`Hi![Ada](matrix:u/ada:example.org?action=chat)`, "Hi!Ada"],
  [`> 1. **[Ada](${ADA})**\n>    and [Ada](${ADA})`, "> 1. **Ada**\n>    and Ada"],
  [`[](${ADA})`, ada],
  [`你好${ada}你好`, "你好Ada你好"],
  [`${ada}: meet ${bob}.`, `Ada: meet ${bob}.`],
  [`\`[Bob](https://matrix.to/#/${bob})\` ${ada}`, `\`[Bob](https://matrix.to/#/${bob})\` Ada`],
  [`a | b\n--|--\n[x] | [Ada](${ADA})`, "a | b\n--|--\n[x] | Ada"],
];

test.each(PILLS)("the pill in %j mentions its user once, and is a name in the body", (text, body) => {
  const content = markdown(text, { nameOf });
  expect(content.body).toBe(body);
  expect(content["m.mentions"]).toEqual({ user_ids: [ada] });
  expect(content.formatted_body).toContain(`<a href="${ADA}">`);
});

test("a pill for a room is its alias in the body, and notifies nobody", () => {
  expect(markdown(`in ${pill("#a_b:example.org")}`)).toMatchObject({
    body: "in #a_b:example.org",
    formatted_body: 'in <a href="https://matrix.to/#/%23a_b:example.org">#a_b:example.org</a>',
  });
  expect(markdown(pill({ id: "!r", via: ["a.org"] }, "Lobby"))["m.mentions"]).toEqual({});
});

test.each(["@room", "hey @room!", "(@room)", "@room: lunch", "**@room**", "_@room_", "请@room注意"])(
  "%j mentions the room",
  (text) => {
    expect(markdown(text)["m.mentions"]).toEqual({ room: true });
  },
);

test.each([
  ...["`@room`", "```\n@room\n```", "    @room", "@roomy", "@room:example.org", "me@room.org", "@room_mate"],
  ...["https://example.org/@room", "[@room](https://example.org)", `![@room ${ada}](mxc://a.org/b)`, `\`${ada}\``],
])("%j mentions nobody", (text) => {
  expect(markdown(text, { nameOf })["m.mentions"]).toEqual({});
});

const SPOILERS = [
  ["it was ||the *butler*||.", "it was [Spoiler].", 'it was <span data-mx-spoiler="">the <em>butler</em></span>.'],
  ['||the "end"|butler||', '[Spoiler for the "end"]', '<span data-mx-spoiler="the &quot;end&quot;">butler</span>'],
  ["是Tom||杀的||", "是Tom[Spoiler]", '是Tom<span data-mx-spoiler="">杀的</span>'],
  ["||a | `b||c`||", "[Spoiler]", '<span data-mx-spoiler="">a | <code>b||c</code></span>'],
  [
    "> ||the\n> butler|| did",
    "> [Spoiler] did",
    '<blockquote><p><span data-mx-spoiler="">the<br>butler</span> did</p></blockquote>',
  ],
  ["||https://a.org/b||", "[Spoiler]", '<span data-mx-spoiler=""><a href="https://a.org/b">https://a.org/b</a></span>'],
  [`||${ada}||`, "[Spoiler]", `<span data-mx-spoiler=""><a href="${ADA}">Ada</a></span>`],
  [`[||Ada||](${ADA})`, `[[Spoiler]](${ADA})`, `<a href="${ADA}"><span data-mx-spoiler="">Ada</span></a>`],
];

test.each(SPOILERS)("the spoiler in %j stays out of the body", (text, body, html) => {
  expect(markdown(text, { nameOf })).toMatchObject({ body, formatted_body: html });
});

test("a whole message can be a spoiler, an emote or a notice", () => {
  expect(markdown("the\n\n*butler*", { spoiler: "ending", msgtype: "m.notice" })).toMatchObject({
    msgtype: "m.notice",
    body: "[Spoiler for ending]",
    formatted_body: '<span data-mx-spoiler="ending">the<br><br><em>butler</em></span>',
  });
  expect(markdown("butler", { spoiler: true }).body).toBe("[Spoiler]");
  expect(markdown("waves", { msgtype: "m.emote" })).toEqual({ msgtype: "m.emote", body: "waves", "m.mentions": {} });
});

test.each([...PLAIN, ...[FORMATTED, ESCAPED, PILLS, SPOILERS].flat().map(([text]) => text)])(
  "%j can be edited without a change",
  (text) => {
    const content = markdown(text, { nameOf });
    const again = markdown(toMarkdown(content, { nameOf }), { nameOf });
    expect(again).toEqual(content.formatted_body ? { ...content, body: again.body } : content);
  },
);

test("the text to edit has the pills and spoilers back, also from another client's HTML", () => {
  const typed = `**${ada}**, 2*3 is ||sum|six||`;
  expect(toMarkdown(markdown(typed, { nameOf }), { nameOf })).toBe(typed);
  const html = (formatted_body: string) => toMarkdown({ body: "", format: "org.matrix.custom.html", formatted_body });
  expect(html("<p><b>a </b>*b* snake_case<br />\n# c</p>\n<ul>\n<li><u>d</u> &#39;e&#39;</li>\n</ul>\n")).toBe(
    "**a** \\*b\\* snake_case\n\\# c\n\n- d 'e'",
  );
  expect(html(`<a href='${ADA}'>A]da</a> <span data-mx-spoiler>x</span>`)).toBe(`[A\\]da](${ADA}) ||x||`);
  expect(toMarkdown({ msgtype: "m.image", body: "a.png" })).toBe("");
  expect(toMarkdown({ msgtype: "m.image", body: "mine", filename: "a.png" })).toBe("mine");
  expect(toMarkdown({ body: 1, format: "org.matrix.custom.html", formatted_body: {} })).toBe("");
});

test.each([
  ["un<span data-mx-spoiler>dead</span>", "un [Spoiler]"],
  ["<span data-mx-spoiler>he<br><br>dies</span>", "[Spoiler]\n\n[Spoiler]"],
  ['<span data-mx-spoiler="end ">dies</span>', "[Spoiler for end]"],
  ["un<em>believ</em>able <b>Note:</b>this", "unbelievable Note:this"],
  ["<font color=red><p>a</p><p>b</p></font>", "a\nb"],
  ["<ul><li>a<li>b</ul>", "- a\n- b"],
])("an edit of %j gives no spoiler away, shows no stray mark and joins no words", (formatted_body, body) => {
  expect(markdown(toMarkdown({ body: "", format: "org.matrix.custom.html", formatted_body })).body).toBe(body);
});

test.each([
  ["must be a string", () => markdown(undefined)],
  ["msgtype must be", () => markdown("a", { msgtype: "m.image" })],
  ["nameOf must be", () => markdown("a", { nameOf: new Map() })],
  ["not a valid", () => pill("Ada")],
  ["name must be", () => pill(ada, 1)],
  ["content of a message", () => toMarkdown("a")],
])("a wrong argument names its cause: %s", (cause, call) => {
  expect(call).toThrow(TypeError);
  expect(call).toThrow(cause);
});
