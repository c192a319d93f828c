import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { root } from "./app.js";
import { pages, RECIPES } from "./manual.js";

const CONTEXT = "test/release/sample-context.ts";
/** A sample with no imports is an excerpt, and may use the exports of these. */
const IMPLIED = [
  "src/index.ts",
  "src/oauth.ts",
  ...["crypto", "extension", "react"].map((name) => `src/${name}/index.ts`),
];

const samples = [...pages]
  .filter(([page]) => !page.startsWith("docs/api/") && page !== RECIPES)
  .flatMap(([page, text]) =>
    Array.from(text.matchAll(/^```(?:tsx?|typescript)\n([^]*?)^```/gm), ({ 1: code = "", index }) => {
      const line = text.slice(0, index).split("\n").length;
      return { page, line, code, file: join(root, `${page.replaceAll("/", "-")}-${line}.tsx`) };
    }),
  );

function compile(sources: ReadonlyMap<string, string>, previous?: ts.Program): ts.Program {
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile) as { config: unknown };
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
  host.getSourceFile = (file, ...rest) => (!sources.has(file) && previous?.getSourceFile(file)) || parse(file, ...rest);
  const modules = [CONTEXT, ...IMPLIED].map((path) => join(root, path));
  return ts.createProgram([...modules, ...sources.keys()], options, host);
}

/** The imports go last, so that line numbers still match the page. */
function withImports(program: ts.Program, { code, file }: (typeof samples)[number]): string {
  const checker = program.getTypeChecker();
  const sourceFile = program.getSourceFile(file)!;
  const inScope = checker.getSymbolsInScope(sourceFile, ts.SymbolFlags.All);
  const own = inScope.filter(({ declarations }) => declarations?.[0]?.getSourceFile() === sourceFile);
  const taken = new Set(own.map(({ name }) => name));
  const imports = (/^import /m.test(code) ? [CONTEXT] : [CONTEXT, ...IMPLIED]).map((path) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(root, path))!)!;
    const names = checker.getExportsOfModule(module).flatMap((symbol) => {
      if (taken.has(symbol.name) || !code.includes(symbol.name)) return [];
      taken.add(symbol.name);
      const { flags } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return flags & ts.SymbolFlags.Value ? symbol.name : `type ${symbol.name}`;
    });
    return `import { ${names.join(", ")} } from "./${path.replace(/\.ts$/, ".js")}";`;
  });
  return [code, ...imports].join("\n");
}

test("every TypeScript sample in the docs type-checks", () => {
  expect(samples.map(({ page }) => page)).toContain("README.md");
  const bare = compile(new Map(samples.map(({ file, code }) => [file, code])));
  const program = compile(new Map(samples.map((sample) => [sample.file, withImports(bare, sample)])), bare);
  const errorsIn = (path: string, where: string, firstLine: number): string[] => {
    const file = program.getSourceFile(path)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => {
      const line = firstLine + file.getLineAndCharacterOfPosition(error.start ?? 0).line;
      return `${where}:${line}: ${ts.flattenDiagnosticMessageText(error.messageText, " ")}`;
    });
  };
  expect([
    ...errorsIn(join(root, CONTEXT), CONTEXT, 1),
    ...samples.flatMap(({ file, page, line }) => errorsIn(file, page, line + 1)),
  ]).toEqual([]);
});
