import { moduleName, pascalCase } from "./names.js";
import type { Document, OperationObject, Parameter, Schema } from "./openapi.js";
import { named, type Scope, shapeOf } from "./schema.js";
import { type Field, hasFields, type Shape } from "./shape.js";

export interface Operation {
  readonly id: string;
  readonly module: string;
  readonly method: string;
  /** From the homeserver's base URL, with parameters in braces. */
  readonly path: string;
  readonly deprecated: boolean;
  readonly auth: "required" | "optional" | "none";
  /** The fields of the function's one argument. */
  readonly fields: readonly Field[];
  readonly argument?: Shape;
  readonly query: readonly Field[];
  readonly sends: "nothing" | "empty" | "json" | "binary";
  readonly answer: Shape | "blob" | "redirect";
}

/** The spec wants a JSON object in every other POST and PUT, even where it describes no body. */
const BODILESS = new Set(["logout", "logout_all"]);

const JSON_TYPE = "application/json";

export function operationsOf(file: string, document: Document): Operation[] {
  const base = document.servers[0]?.variables.basePath.default;
  if (base === undefined) throw new Error(`${file}.yaml has no base path.`);
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, source]) =>
      // A trailing space is how the spec gives one path to two operations.
      operationOf(source, method.toUpperCase(), base + path.trim(), moduleName(file)),
    ),
  );
}

function operationOf(source: OperationObject, method: string, path: string, module: string): Operation {
  const scope: Scope = { name: pascalCase(source.operationId), module, open: false };
  const parameters = source.parameters ?? [];
  const fieldsIn = (place: Parameter["in"]): Field[] =>
    parameters.filter((parameter) => parameter.in === place).map((parameter) => parameterField(parameter, scope));

  const sends = sendsOf(source, method);
  const query = fieldsIn("query");
  const fields = [...fieldsIn("path"), ...query, ...bodyFields(source, sends, scope)];
  assertSupported(source, fields);

  return {
    id: source.operationId,
    module,
    method,
    path,
    deprecated: source.deprecated ?? false,
    auth: authOf(source),
    fields,
    argument: fields.length > 0 ? named({ kind: "object", fields }, `${scope.name}Params`, module) : undefined,
    query,
    sends,
    answer: answerOf(source, scope),
  };
}

function assertSupported({ operationId, parameters = [] }: OperationObject, fields: readonly Field[]): void {
  const lost = parameters.find(
    ({ name, in: place }) => place !== "path" && place !== "query" && name !== "Content-Type",
  );
  if (lost) throw new Error(`${operationId} takes ${lost.name} as a ${lost.in}, which a Call cannot carry.`);
  if (new Set(fields.map((field) => field.name)).size < fields.length) {
    throw new Error(`${operationId} has two parameters of one name, so they cannot share an argument object.`);
  }
}

function parameterField({ name, schema, required = false, deprecated = false }: Parameter, scope: Scope): Field {
  return { name, shape: shapeOf(schema, scope), required, deprecated };
}

function sendsOf({ operationId, requestBody }: OperationObject, method: string): Operation["sends"] {
  if (requestBody) return requestBody.content?.[JSON_TYPE] ? "json" : "binary";
  return (method === "POST" || method === "PUT") && !BODILESS.has(operationId) ? "empty" : "nothing";
}

function bodyFields({ requestBody }: OperationObject, sends: Operation["sends"], scope: Scope): Field[] {
  if (sends === "binary") {
    return [
      { name: "body", shape: { kind: "external", name: "BinaryBody" }, required: true, deprecated: false },
      { name: "contentType", shape: { kind: "scalar", type: "string" }, required: false, deprecated: false },
    ];
  }
  if (sends !== "json") return [];

  const schema = requestBody?.content?.[JSON_TYPE]?.schema ?? { type: "object" };
  const shape = payloadShape(schema, "Request", scope);
  const mayBeEmpty = shape.kind === "object" && !shape.fields.some((field) => field.required) && !schema.minProperties;
  return [{ name: "body", shape, required: !mayBeEmpty, deprecated: false }];
}

function answerOf({ operationId, responses }: OperationObject, scope: Scope): Operation["answer"] {
  const content = responses["200"]?.content;
  if (content) {
    const json = content[JSON_TYPE];
    return json ? payloadShape(json.schema ?? { type: "object" }, "Response", scope) : "blob";
  }
  if (responses["302"]) return "redirect";
  throw new Error(`${operationId} describes neither a 200 answer nor a redirect.`);
}

function payloadShape(schema: Schema, suffix: "Request" | "Response", scope: Scope): Shape {
  // "body" is a placeholder, not a name.
  const shape = shapeOf(schema.title === "body" ? { ...schema, title: undefined } : schema, scope);
  const isAnyObject = shape.kind === "object" && !hasFields(shape) && (shape.rest?.kind ?? "unknown") === "unknown";
  return shape.label || isAnyObject ? shape : named(shape, scope.name + suffix, scope.module);
}

function authOf({ security = [] }: OperationObject): Operation["auth"] {
  if (security.length === 0) return "none";
  // The room summary names a federation scheme, which no client can use. Its prose makes the token optional.
  const needsToken = security.every((option) => Object.keys(option).some((scheme) => /accessToken/i.test(scheme)));
  return needsToken ? "required" : "optional";
}
