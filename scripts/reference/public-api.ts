import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";

export interface Export {
  readonly name: string;
  /** From the repository's root. */
  readonly source: string;
  readonly statements: readonly ts.Node[];
}

export interface EntryPoint {
  readonly specifier: string;
  readonly exports: readonly Export[];
}

export interface PublicApi {
  readonly entryPoints: readonly EntryPoint[];
  /** Our own types that a public signature names and no entry point exports. */
  readonly unexported: readonly string[];
}

interface Manifest {
  readonly name: string;
  readonly exports: Record<string, string | { readonly types: string }>;
}

/** Reads the built declarations, since they are what users get. */
export function readPublicApi(root: string): PublicApi {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8")) as Manifest;
  const entries = Object.entries(manifest.exports).flatMap(([path, target]) =>
    typeof target === "string" ? [] : { specifier: manifest.name + path.slice(1), file: join(root, target.types) },
  );
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, types: [] },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  /** Our own top-level declarations that a node names. */
  const referencedBy = (node: ts.Node): ts.Node[] => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    const found = ((symbol && resolve(symbol).declarations) ?? [])
      .map(statementOf)
      .filter((statement) => !ts.isSourceFile(statement) && ts.isSourceFile(statement.parent))
      .filter((statement) => sourceOf(root, statement).startsWith("src/"));
    node.forEachChild((child) => void found.push(...referencedBy(child)));
    return found;
  };

  const constantsBehind = (nodes: readonly ts.Node[]): ts.Node[] =>
    nodes.flatMap((node) => {
      const constants = referencedBy(node).filter((found) => found !== node && ts.isVariableStatement(found));
      return [...constants, ...constantsBehind(constants)];
    });

  const entryPoints = entries.map(({ specifier, file }): EntryPoint => {
    const sourceFile = program.getSourceFile(file);
    const module = sourceFile && checker.getSymbolAtLocation(sourceFile);
    if (!module) throw new Error(`${file} is missing. Run "npm run build".`);
    const exports = checker.getExportsOfModule(module).map((symbol): Export => {
      const own = (resolve(symbol).declarations ?? []).map(statementOf);
      // A type such as `(typeof MODES)[number]` is shown with its constant, which users do not need to import.
      const statements = [...new Set([...own, ...constantsBehind(own)])];
      if (!statements[0]) throw new Error(`${specifier} exports ${symbol.name}, which is declared nowhere.`);
      return { name: symbol.name, source: sourceOf(root, statements[0]), statements };
    });
    return { specifier, exports };
  });

  const all = entryPoints.flatMap(({ exports }) => exports);
  const exported = new Set(all.flatMap(({ statements }) => statements));
  const unexported = [...new Set([...exported].flatMap(referencedBy))]
    .filter((node) => !exported.has(node))
    .map((node) => `${ts.getNameOfDeclaration(node as ts.DeclarationStatement)?.getText()} (${sourceOf(root, node)})`);
  return { entryPoints, unexported };
}

function statementOf(declaration: ts.Declaration): ts.Node {
  return ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
}

function sourceOf(root: string, node: ts.Node): string {
  const built = relative(root, node.getSourceFile().fileName).replaceAll("\\", "/");
  return built.replace(/^dist\/(.*)\.d\.ts$/, "src/$1.ts");
}
