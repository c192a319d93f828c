const nested = (tag: string, depth: number, inner: string) =>
  `<${tag}>`.repeat(depth) + inner + `</${tag}>`.repeat(depth);
const kept = (rule: string, html: string): Case => [rule, html, html];
const link = (href: string): Case => [
  `a link to ${href} stays`,
  `<a href="${href}">x</a>`,
  `<a href="${href}" rel="noopener">x</a>`,
];
const deadLink = (href: string): Case => [
  `a link to ${href} loses its address`,
  `<a href="${href}">x</a>`,
  '<a rel="noopener">x</a>',
];
const noImage = (src: string): Case => [`an image at "${src}" goes`, `a<img src="${src}" alt="x">b`, "ab"];

type Case = readonly [rule: string, html: string, expected: string];

export const htmlCases: readonly Case[] = [
  kept("nothing stays nothing", ""),
  kept("escaped markup stays text", " <code>&lt;b&gt; &amp;</code>"),
  ..."h1 h2 h3 h4 h5 h6 p div blockquote pre details summary ul ol li b i u s em strong del sub sup code span"
    .split(" ")
    .map((tag) => kept(`<${tag}> stays`, nested(tag, 1, "x"))),
  kept("breaks stay", "a<br>b<hr>"),
  kept(
    "a table stays",
    "<table><caption>c</caption><thead><tr><th>h</th></tr></thead><tbody><tr><td>d</td></tr></tbody></table>",
  ),
  kept("a list keeps its start", '<ol start="-3"><li>x</li></ol>'),
  kept("spoilers stay", '<span data-mx-spoiler="">a</span><span data-mx-spoiler="film: the end">b</span>'),
  kept("maths stays", '<span data-mx-maths="f: \\pi">a</span><div data-mx-maths="x^2">b</div>'),
  kept("colours stay", '<span data-mx-color="#00ff7F" data-mx-bg-color="#000000">x</span>'),
  kept("an mxc image stays", '<img src="mxc://[::1]:8448/a_B-1" width="32" height="32" alt="a: b" title="c">'),
  ["a bare < is text", "1 < 2 <3", "1 &lt; 2 &lt;3"],
  ["comments go", "<code>&lt;b<!-- <i> --></code>", "<code>&lt;b</code>"],
  ["other tags leave their text", '<font color="red">a</font><strike>b</strike><form><button>c</button></form>', "abc"],
  ["scripts, styles and drawings go whole", "a<script>b</script><style>c</style><svg><a>d</a></svg>", "a"],
  ["a frameset leaves nothing", "<frameset></frameset>", ""],
  ["other attributes go", '<p id="a" style="top:0" onclick="b" aria-label="c" data-d="e">x</p>', "<p>x</p>"],
  [
    "an attribute of another tag goes",
    '<div data-mx-color="#000000" class="language-c" title="t" start="1">x</div>',
    "<div>x</div>",
  ],
  ["bad colours go", '<span data-mx-color="red" data-mx-bg-color="#000000;top:0">x</span>', "<span>x</span>"],
  ["bad numbers go", '<ol start="x"></ol><img src="mxc://a/b" width="100%">', '<ol></ol><img src="mxc://a/b">'],
  [
    "only language classes stay",
    '<code class="big language-c++">a</code><code class="big">b</code>',
    '<code class="language-c++">a</code><code>b</code>',
  ],
  ["a spoiler outlives its reason", '<span data-mx-spoiler="a --> b">x</span>', '<span data-mx-spoiler="">x</span>'],
  ["the sender cannot choose rel", '<a rel="opener" target="_blank">x</a>', '<a target="_blank" rel="noopener">x</a>'],
  ["a reply fallback goes whole", "<mx-reply><blockquote>a<mx-reply>b</mx-reply>c</blockquote></mx-reply>d", "d"],
  ...["https://example.org/", "HTTP://example.org", "ftp://example.org", "mailto:a@example.org", "magnet:?xt=a"].map(
    link,
  ),
  ...[
    "/a",
    "a",
    "#a",
    "//example.org",
    "https:a",
    "javascript:a",
    "java&#9;script:a",
    "data:,a",
    "tel:1",
    "mxc://a/b",
  ].map(deadLink),
  ...[
    "",
    "/a.png",
    "https://example.org/a",
    "data:image/png,a",
    "mxc://a",
    "mxc://../b",
    "mxc://a/../b",
    "mxc://a/b?c",
    "mxc://u@a/b",
  ].map(noImage),
  kept("a long highlighted listing stays", `<pre><code>${"<span>x</span>".repeat(4_000)}</code></pre>`),
  kept("100 levels stay", nested("div", 100, "x")),
  ["level 101 is flattened", nested("div", 100, "a<b>b</b>c"), nested("div", 100, "abc")],
  ["markup resumes after deep nesting", nested("div", 5_000, "x") + "<b>y</b>", nested("div", 100, "x") + "<b>y</b>"],
  [
    "deep fallbacks and scripts still go",
    nested("div", 200, "<mx-reply><b>a</b></mx-reply><script>b</script>c"),
    nested("div", 100, "c"),
  ],
  ["items without end tags are not nesting", `<ul>${"<li>x".repeat(300)}</ul>`, `<ul>${"<li>x</li>".repeat(300)}</ul>`],
];

/** About 60 KB each, near the most that an event can hold. All end in the text "end". */
export const heavyHtml: readonly (readonly [shape: string, html: string])[] = [
  ...["<b>", "<div>", "<x>", "<table><td>", "<ul><li>", "<span><div></span></div>", "<<b>b>"].map(
    (unit) => [unit, unit.repeat(60_000 / unit.length) + "end"] as const,
  ),
  [
    "formatting reopened in each paragraph",
    `<p>${Array.from({ length: 90 }, (_, n) => `<b a=${n}>`).join("")}${"<p>x".repeat(15_000)}end`,
  ],
];
