export const STYLE = `
:host { all: initial; color-scheme: dark; }
* { box-sizing: border-box; }
aside { color: #e6e9ef; font: 12px/1.5 ui-monospace, Menlo, Consolas, monospace; }
.panel, .opener { position: fixed; z-index: 2147483647; }
.panel {
  inset: auto 0 0; display: flex; flex-direction: column; height: 45vh; min-height: 220px;
  background: #171b22; border-block: 2px solid #5b9cf5;
}
.panel.top { inset: 0 0 auto; }
.opener {
  top: calc(35% + var(--place) * 130px); right: 0; padding: 8px 3px; writing-mode: vertical-rl; border-radius: 6px 0 0 6px;
}
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 6px; padding: 5px 8px; border-bottom: 1px solid #38404e; }
.end { margin-left: auto; }
label { display: flex; align-items: center; gap: 4px; }
button, input { font: inherit; color: inherit; }
button { min-height: 24px; padding: 2px 8px; background: #262d39; border: 1px solid #4a5465; border-radius: 4px; cursor: pointer; }
button[aria-pressed="true"] { background: #24508f; }
button[aria-disabled="true"] { color: #98a2b3; cursor: default; }
:focus-visible { outline: 2px solid #8fbcff; outline-offset: -2px; }
input[type="search"] { width: 100%; padding: 3px 6px; background: #0f1217; border: 1px solid #4a5465; border-radius: 4px; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)); grid-auto-rows: minmax(0, 1fr); flex: 1; min-height: 0; }
.columns > * + * { border-left: 1px solid #38404e; }
.scroll { flex: 1; min-height: 0; padding: 6px 8px; overflow: auto; }
.columns table { width: 100%; }
.columns td:first-child { width: 100%; max-width: 0; }
.columns td { padding-block: 0; white-space: nowrap; vertical-align: middle; }
.name { display: block; width: 100%; overflow: hidden; text-align: left; text-overflow: ellipsis; background: none; border: 0; }
.groups { display: flex; flex-wrap: wrap; align-items: flex-start; gap: 8px 32px; }
table { border-collapse: collapse; }
caption { font-weight: bold; text-align: left; }
th, td { padding: 1px 12px 1px 0; text-align: left; vertical-align: top; }
th, .key { color: #a3b3cc; font-weight: normal; }
p { margin: 4px 0; }
.panel > p { margin-inline: 8px; }
details > :not(summary) { margin-left: 14px; }
summary { cursor: pointer; }
.leaf { padding-left: 13px; white-space: pre-wrap; overflow-wrap: anywhere; }
mark { padding: 0 4px; color: #171b22; background: #f2cc60; border-radius: 3px; }
.bad { color: #ffa198; }
`;
