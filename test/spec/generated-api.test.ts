import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import * as api from "../../src/api/index.js";

// The spec is read here without the generator's code, so that a mistake in that cannot cancel itself out.
function readFolder(folder: string) {
  const directory = join(process.env.MATRIX_SPEC_DIR ?? "", folder);
  if (!process.env.MATRIX_SPEC_DIR || !existsSync(directory)) {
    throw new Error("Set MATRIX_SPEC_DIR to a checkout of matrix-org/matrix-spec at tag v1.19.");
  }
  return readdirSync(directory)
    .filter((file) => file.endsWith(".yaml"))
    .map((file) => ({ file, document: parse(readFileSync(join(directory, file), "utf8")) }));
}

function source(module: string): string {
  return readFileSync(new URL(`../../src/api/${module}.ts`, import.meta.url), "utf8");
}

const operations = readFolder("data/api/client-server").flatMap(({ file, document }) =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      id: operation.operationId,
      module: file.replace(".yaml", "").replaceAll("_", "-"),
      method: method.toUpperCase(),
      path: document.servers[0].variables.basePath.default + path.trim(),
      deprecated: operation.deprecated === true,
      parameters: (operation.parameters ?? []).map((parameter) =>
        parameter.$ref ? document.components.parameters[parameter.$ref.split("/").at(-1)] : parameter,
      ),
    })),
  ),
);

test("the API exports the spec's 166 operations and nothing else", () => {
  expect(operations).toHaveLength(166);
  expect(Object.keys(api).sort()).toEqual(operations.map(({ id }) => id).sort());
});

test.each(operations)("$id is $method $path", ({ id, module, method, path, deprecated, parameters }) => {
  const valuesIn = (place: string) =>
    Object.fromEntries(
      parameters
        .filter((parameter) => parameter.in === place && parameter.schema.type !== "object")
        .map(({ name }) => [name, `${name}/#`]),
    );
  const call = api[id]({ ...valuesIn("path"), ...valuesIn("query") });

  expect(call.method).toBe(method);
  expect(call.path).toBe(path.replace(/\{(\w+)\}/g, "$1%2F%23"));
  expect(call.query ?? {}).toEqual(valuesIn("query"));
  expect(source(module).includes(`@deprecated\n */\nexport function ${id}(`)).toBe(deprecated);
});

test("every event type with an example has a content type", () => {
  const types = readFolder("data/event-schemas/examples").flatMap(({ document }) => document.type ?? []);
  const map = /export type EventContents = \{(.*?)\};/s.exec(source("events"))[1];
  expect(types.length).toBeGreaterThan(60);
  expect(types.filter((type) => !map.includes(`"${type}":`))).toEqual([]);
});
