import { type Declaration, type Declarations, declare } from "./declarations.js";
import { eventContents } from "./events.js";
import { functionSource, hasPathParameters } from "./function-source.js";
import { SPEC_VERSION } from "./links.js";
import { DEFINITIONS, EVENTS } from "./names.js";
import { type Operation, operationsOf } from "./operations.js";
import type { Files } from "./output.js";
import { shapeOf } from "./schema.js";
import type { Shape } from "./shape.js";
import type { Spec } from "./spec.js";
import { TypeWriter } from "./type-source.js";

const BANNER = `// Generated from the Matrix specification ${SPEC_VERSION} by "npm run generate". Do not edit.`;
const CALL = "../protocol/call.js";

export async function renderModules(spec: Spec): Promise<Files> {
  const operations = [...spec.documents].flatMap(([file, document]) => operationsOf(file, document));
  const contents = eventContents(spec.events);
  const declarations = declare([
    ...[...spec.definitions].map(([name, schema]) => shapeOf(schema, { name, module: DEFINITIONS, open: false })),
    ...contents.values(),
    ...operations.flatMap(({ argument, answer }) => [argument, answer].filter((shape) => typeof shape === "object")),
  ]);

  const modules = [...new Set([DEFINITIONS, EVENTS, ...operations.map(({ module }) => module)])].sort();
  const files = new Map([["index.ts", indexSource(modules)]]);
  for (const module of modules) {
    const own = operations.filter((operation) => operation.module === module);
    files.set(`${module}.ts`, await moduleSource(module, own, contents, declarations));
  }
  return files;
}

async function moduleSource(
  module: string,
  operations: readonly Operation[],
  contents: ReadonlyMap<string, Shape>,
  declarations: Declarations,
): Promise<string> {
  const types = new TypeWriter(declarations);
  const blocks: string[] = [];
  for (const operation of operations) blocks.push(await functionSource(operation, types));
  if (module === EVENTS) blocks.push(await contentsSource(contents, types));
  for (const declaration of declarations.values()) {
    if (declaration.module === module) blocks.push(await types.declaration(declaration));
  }
  const imports = [...callImport(operations), ...typeImports(module, [...types.used])];
  return [BANNER, imports.join("\n"), ...blocks].join("\n\n");
}

async function contentsSource(contents: ReadonlyMap<string, Shape>, types: TypeWriter): Promise<string> {
  const entries: string[] = [];
  for (const [type, shape] of contents) entries.push(`${JSON.stringify(type)}: ${await types.expression(shape)};`);
  return `/** The content of each event type, as a well-behaved sender writes it. Check remote content before use. */
    export type EventContents = {\n${entries.join("\n")}\n};`;
}

function callImport(operations: readonly Operation[]): string[] {
  if (operations.length === 0) return [];
  const names = operations.some(({ sends }) => sends === "binary") ? ["BinaryBody", "Call"] : ["Call"];
  return operations.some(hasPathParameters)
    ? [`import { ${names.map((name) => `type ${name}`).join(", ")}, path } from "${CALL}";`]
    : [`import type { ${names.join(", ")} } from "${CALL}";`];
}

function typeImports(importer: string, used: readonly Declaration[]): string[] {
  const sources = new Set(used.map(({ module }) => module).filter((module) => module !== importer));
  return [...sources].sort().map((source) => {
    const names = used.filter(({ module }) => module === source).map(({ name }) => name);
    return `import type { ${names.sort().join(", ")} } from "./${source}.js";`;
  });
}

function indexSource(modules: readonly string[]): string {
  const lines = modules.map((module) => {
    const typesOnly = module === DEFINITIONS || module === EVENTS;
    return `export ${typesOnly ? "type " : ""}* from "./${module}.js";`;
  });
  return [BANNER, "", `export type { BinaryBody, Call } from "${CALL}";`, ...lines].join("\n");
}
