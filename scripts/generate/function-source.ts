import { operationLink } from "./links.js";
import type { Operation } from "./operations.js";
import type { Field } from "./shape.js";
import type { TypeWriter } from "./type-source.js";

export async function functionSource(operation: Operation, types: TypeWriter): Promise<string> {
  const { id, argument, fields, answer } = operation;
  const fallback = fields.some((field) => field.required) ? "" : " = {}";
  const parameter = argument ? `params: ${await types.expression(argument)}${fallback}` : "";
  const result = answer === "blob" ? "Blob" : answer === "redirect" ? "never" : await types.expression(answer);
  return `${docComment(operation)}
    export function ${id}(${parameter}): Call<${result}> {
      return { ${callProperties(operation).join(", ")} };
    }`;
}

export function hasPathParameters({ path }: Operation): boolean {
  return path.includes("{");
}

function docComment({ id, method, path, answer, deprecated }: Operation): string {
  const lines = [`\`${method} ${path}\``, ""];
  if (answer === "redirect") lines.push("A page for the browser to open, not a request to send.", "");
  lines.push(`@see ${operationLink(id, method, path)}`);
  if (deprecated) lines.push("@deprecated");
  return ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"].join("\n");
}

function callProperties(operation: Operation): string[] {
  const { method, query, auth, answer } = operation;
  return [
    `method: "${method}"`,
    `path: ${pathSource(operation)}`,
    query.length > 0 && `query: { ${query.map(querySource).join(", ")} }`,
    bodySource(operation),
    auth !== "required" && `auth: "${auth}"`,
    answer === "blob" && `answer: "blob"`,
  ].filter((property) => property !== false);
}

function pathSource(operation: Operation): string {
  if (!hasPathParameters(operation)) return JSON.stringify(operation.path);
  return `path\`${operation.path.replace(/\{(.+?)\}/g, (_, name: string) => `\${${read(name)}}`)}\``;
}

/** OpenAPI's default style sends each key of an object as a parameter of its own. */
function querySource({ name, shape }: Field): string {
  return shape.kind === "object" ? `...${read(name)}` : `${JSON.stringify(name)}: ${read(name)}`;
}

function bodySource({ sends, fields }: Operation): string | false {
  switch (sends) {
    case "nothing":
      return false;
    case "empty":
      return "body: {}";
    case "binary":
      return "binary: { data: params.body, contentType: params.contentType }";
    case "json":
      return fields.some(({ name, required }) => name === "body" && required)
        ? "body: params.body"
        : "body: params.body ?? {}";
  }
}

function read(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? `params.${name}` : `params[${JSON.stringify(name)}]`;
}
