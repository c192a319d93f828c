import ts from "typescript";
import type { Files } from "../generate/output.js";
import type { EntryPoint, Export } from "./public-api.js";

const NOTICE = '<!-- Generated from the source by "npm run reference". Do not edit. -->';
const ENDPOINTS = "matrix-stores/api";

export function pages(entryPoints: readonly EntryPoint[]): Files {
  const files = new Map([
    ["README.md", contents(entryPoints)],
    ["report.md", report(entryPoints)],
  ]);
  for (const entry of entryPoints) {
    files.set(pageOf(entry), entry.specifier === ENDPOINTS ? endpoints(entry) : reference(entry));
  }
  return files;
}

function contents(entryPoints: readonly EntryPoint[]): string {
  const rows = entryPoints.map((entry) => `| [\`${entry.specifier}\`](${pageOf(entry)}) | ${entry.exports.length} |`);
  return page("API reference", [
    ["| entry point | exports |", "| - | -: |", ...rows].join("\n"),
    "The [report](report.md) has all signatures on one page, without comments.",
  ]);
}

function reference({ specifier, exports }: EntryPoint): string {
  const sections = [...new Set(exports.map(({ source }) => source))].sort().flatMap((source) => {
    const statements = exports.filter((item) => item.source === source).flatMap(({ statements }) => statements);
    const inOrder = statements.sort((a, b) => a.pos - b.pos);
    return [`## [${source.slice("src/".length, -".ts".length)}](../../${source})`, code(inOrder, true)];
  });
  return page(`\`${specifier}\``, sections);
}

function endpoints({ specifier, exports }: EntryPoint): string {
  const rows = byName(exports).flatMap(({ name, source, statements }) => {
    const comment = statements.find(ts.isFunctionDeclaration)?.getFullText();
    if (!comment) return [];
    const [route, link] = [/`[A-Z]+ \/[^`]*`/.exec(comment)?.[0], /@see (\S+)/.exec(comment)?.[1]];
    if (!route || !link) throw new Error(`The comment of ${name} lacks its route or its link to the spec.`);
    return `| [\`${name}\`](../../${source}) | [${route}](${link}) |`;
  });
  return page(`\`${specifier}\``, [
    "One function an endpoint. Each returns a `Call`, which `client.request` sends. Request and response types are\n" +
      "beside each function, and event content types are in [events.ts](../../src/api/events.ts).",
    // Padding the cells would double the page.
    ["<!-- prettier-ignore -->", "| function | endpoint |", "| - | - |", ...rows].join("\n"),
  ]);
}

function report(entryPoints: readonly EntryPoint[]): string {
  const sections = entryPoints.flatMap(({ specifier, exports }) => {
    const sorted = byName(exports);
    const statements = sorted.flatMap(({ statements }) => statements);
    const names = `\`\`\`\n${sorted.map(({ name }) => name).join("\n")}\n\`\`\``;
    return [`## \`${specifier}\``, specifier === ENDPOINTS ? names : code(statements, false)];
  });
  return page("Public API report", [
    `A change to this page is a change that users see. \`${ENDPOINTS}\` is listed by name only, since\n` +
      "`npm run generate -- --check` holds its signatures to the spec.",
    ...sections,
  ]);
}

function code(statements: readonly ts.Node[], withComments: boolean): string {
  const printer = ts.createPrinter({ removeComments: !withComments });
  const printed = statements.map((node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?/gm, "")
      .replace(/import\("[^"]+"\)\./g, ""),
  );
  return `\`\`\`ts\n${printed.join(withComments ? "\n\n" : "\n")}\n\`\`\``;
}

function page(title: string, blocks: readonly string[]): string {
  return [NOTICE, `# ${title}`, ...blocks].join("\n\n");
}

function pageOf({ specifier }: EntryPoint): string {
  return `${specifier.split("/").slice(1).join("-") || "core"}.md`;
}

function byName(exports: readonly Export[]): Export[] {
  return exports.toSorted((a, b) => (a.name < b.name ? -1 : 1));
}
