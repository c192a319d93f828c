import type { Content } from "matrix-stores";
import { markdown, toMarkdown, type MarkdownOptions, type TextContent } from "matrix-stores/markdown";

type Names = Pick<MarkdownOptions, "nameOf">;

const COMMANDS: Record<string, MarkdownOptions> = {
  me: { msgtype: "m.emote" },
  notice: { msgtype: "m.notice" },
  spoiler: { spoiler: true },
};
/** With a second slash, it is only text. */
const COMMAND = /^(\/+)(me|notice|spoiler)\s+/;

/** The message for what is in the box. */
export function contentOf(typed: string, names: Names): TextContent {
  const text = typed.trim();
  const [command = "", slashes, name = ""] = COMMAND.exec(text) ?? [];
  if (slashes === "/") return markdown(text.slice(command.length), { ...names, ...COMMANDS[name] });
  return markdown(slashes ? text.slice(1) : text, names);
}

/** What goes in the box to edit a message. */
export function textOf(content: Content, names: Names): string {
  const text = toMarkdown(content, names);
  if (content.msgtype === "m.emote") return `/me ${text}`;
  if (content.msgtype === "m.notice") return `/notice ${text}`;
  return COMMAND.test(text) ? `/${text}` : text;
}
