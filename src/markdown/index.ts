export { pill } from "./escape.js";
export { markdown, type MarkdownOptions, type TextContent } from "./markdown.js";
export { toMarkdown } from "./to-markdown.js";
