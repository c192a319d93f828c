import { join } from "node:path";
import ts from "typescript";
import { TypeComparer } from "./compare-types.js";

const LIBRARIES = ["lib.es2023.d.ts", "lib.dom.d.ts", "lib.dom.iterable.d.ts"];

export interface Manifest {
  readonly exports: Record<string, string | { readonly types: string }>;
  readonly scripts: Record<string, string>;
}

export interface Version {
  readonly manifest: Manifest;
  /** The folder that `dist` is built from. */
  readonly source: string;
}

/** Everything that `after` has lost or narrowed of the public API of `before`. `TypeComparer` explains `handles`. */
export function breakingChanges(before: Version, after: Version, handles: readonly string[]): string[] {
  const lost = (section: keyof Manifest): string[] =>
    Object.keys(before.manifest[section])
      .filter((key) => !(key in after.manifest[section]))
      .map((key) => `package.json: ${section}["${key}"] is gone`);
  const entryPoints = Object.keys(before.manifest.exports).flatMap((path) => {
    const files = [before, after].flatMap((version) => entryFile(version, path) ?? []);
    return entryFile(before, path) && path in after.manifest.exports ? { path, files } : [];
  });
  const program = ts.createProgram(
    entryPoints.flatMap(({ files }) => files),
    { module: ts.ModuleKind.NodeNext, lib: LIBRARIES, strict: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const comparer = new TypeComparer(program, handles);
  const resolve = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const moduleAt = (file: string | undefined): ts.Symbol => {
    const sourceFile = file === undefined ? undefined : program.getSourceFile(file);
    const module = sourceFile && checker.getSymbolAtLocation(sourceFile);
    if (!module) throw new Error(`The entry point ${file ?? "without types"} cannot be read.`);
    return module;
  };
  const valueIn = (module: ts.Symbol, name: string): ts.Type | undefined => {
    const value = checker.getTypeOfSymbol(module).getProperty(name);
    return value && checker.getTypeOfSymbol(value);
  };
  const typeIn = (module: ts.Symbol, name: string): ts.Symbol | undefined => {
    const symbol = checker.getExportsOfModule(module).find((exported) => exported.name === name);
    return symbol && resolve(symbol).flags & ts.SymbolFlags.Type ? resolve(symbol) : undefined;
  };
  const parametersOf = ({ declarations: [node] = [] }: ts.Symbol): ts.Type[] | undefined =>
    (node as ts.InterfaceDeclaration | undefined)?.typeParameters?.map((one) => checker.getTypeAtLocation(one));

  const compareValue = (oldModule: ts.Symbol, newModule: ts.Symbol, name: string): string | undefined => {
    const [old, now] = [valueIn(oldModule, name), valueIn(newModule, name)];
    return old && (now ? comparer.compare(old, now, "out") : " is no longer exported as a value");
  };
  const compareType = (oldModule: ts.Symbol, newModule: ts.Symbol, name: string): string | undefined => {
    const [oldSymbol, newSymbol] = [typeIn(oldModule, name), typeIn(newModule, name)];
    if (!oldSymbol || !newSymbol) return oldSymbol && " is no longer exported as a type";
    const [old, now] = [checker.getDeclaredTypeOfSymbol(oldSymbol), checker.getDeclaredTypeOfSymbol(newSymbol)];
    // A type that no value mentions has no known direction, so its name decides.
    const isOutput = handles.includes(name) || !comparer.hasSeen(old);
    const flow = name.endsWith("Options") ? "in" : isOutput ? "out" : "named";
    return (
      comparer.compareTypeParameters(parametersOf(oldSymbol), parametersOf(newSymbol)) ??
      comparer.compare(old, now, flow) ??
      comparer.compare(old, now, "named")
    );
  };

  // Values go first, since they show which way each type travels.
  const problems = [compareValue, compareType].flatMap((compare) =>
    entryPoints.flatMap(({ path, files }) => {
      const [oldModule, newModule] = [moduleAt(files[0]), moduleAt(files[1])];
      return checker.getExportsOfModule(oldModule).flatMap(({ name }) => {
        const problem = compare(oldModule, newModule, name);
        return problem ? `${path}: ${name}${problem}` : [];
      });
    }),
  );
  return [...lost("exports"), ...lost("scripts"), ...problems];
}

function entryFile({ manifest, source }: Version, path: string): string | undefined {
  const target = manifest.exports[path];
  return typeof target === "object"
    ? join(source, target.types.replace(/^\.\/dist\/(.*)\.d\.ts$/, "$1.ts"))
    : undefined;
}
