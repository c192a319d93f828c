import { merge } from "./merge.js";
import { typeName } from "./names.js";
import type { Schema, SchemaType } from "./openapi.js";
import { type Field, hasFields, type Shape, UNKNOWN } from "./shape.js";
import { titleOf } from "./spec.js";

/** The operation or definition that a schema sits in. */
export interface Scope {
  readonly name: string;
  readonly module: string;
  readonly open: boolean;
}

/**
 * JSON Schema lets any object take unlisted keys, but a type that does so hides misspelt ones. So an object is open
 * only if its schema says so, it belongs to an event, or it is here: the spec gives these more keys in its prose.
 */
const OPEN = new Set([
  "AuthData",
  "AuthenticationResponse",
  "CreationContent",
  "Error",
  "GetAuthMetadataResponse",
  "LoginFlow",
  "LoginRequest",
  "PusherData",
  "RelatesTo",
  "Tag",
  "UnsignedData",
]);

export function shapeOf(schema: Schema, outer: Scope): Shape {
  const definition = schema["x-definition"];
  if (definition) return named(structureOf(schema, definition), definition.name, definition.module);

  const shape = structureOf(schema, outer);
  const title = titleOf(schema);
  // A title on a plain value, or on a definition used as it is, only captions that one use.
  if (title === undefined || (shape.label && !shape.label.owner)) return shape;
  const name = typeName(title);
  if (hasFields(shape)) return named(shape, name, outer.module, outer.name);
  const isPlaceholder = isBare(schema) && (name === outer.name || name === "EncryptedFile");
  // For recursion, and for encrypted files, the spec has no `$ref`: only an empty schema with the definition's title.
  return isPlaceholder ? { kind: "reference", name } : shape;
}

function isBare(schema: Schema): boolean {
  return (schema.type ?? "object") === "object" && !schema.additionalProperties && !schema.patternProperties;
}

export function named(shape: Shape, name: string, module: string, owner?: string): Shape {
  const opened = shape.kind === "object" && OPEN.has(name) ? { ...shape, rest: shape.rest ?? UNKNOWN } : shape;
  return { ...opened, label: { name, module, owner } };
}

function structureOf(schema: Schema, scope: Scope): Shape {
  const alternatives = schema.oneOf ?? schema.anyOf;
  const own = alternatives
    ? union(alternatives.map((alternative) => shapeOf(alternative, scope)))
    : union(typesOf(schema).map((type) => shapeOfType(type, schema, scope)));
  const parts = (schema.allOf ?? []).map((part) => shapeOf(part, scope));
  return [...parts, own].reduce(merge, UNKNOWN);
}

function typesOf(schema: Schema): SchemaType[] {
  if (schema.type) return [schema.type].flat();
  if (schema.properties ?? schema.patternProperties ?? schema.additionalProperties ?? schema.required) {
    return ["object"];
  }
  if (schema.items) return ["array"];
  return schema.enum ? ["string"] : [];
}

function shapeOfType(type: SchemaType, schema: Schema, scope: Scope): Shape {
  if (type === "array") return { kind: "array", items: shapeOf(schema.items ?? {}, scope) };
  if (type !== "object") return { kind: "scalar", type, values: schema.enum };

  const fields = fieldsOf(schema, scope);
  return {
    kind: "object",
    fields,
    rest: restOf(schema, scope) ?? (scope.open && fields.length > 0 ? UNKNOWN : undefined),
  };
}

function fieldsOf({ properties = {}, required = [] }: Schema, scope: Scope): Field[] {
  // `required` can name a property that another part of an `allOf` describes.
  return [...new Set([...Object.keys(properties), ...required])].map((name) => ({
    name,
    shape: shapeOf(properties[name] ?? {}, scope),
    required: required.includes(name),
    deprecated: properties[name]?.deprecated ?? false,
  }));
}

/** TypeScript cannot match keys against patterns, so all unlisted keys share one type. */
function restOf({ patternProperties = {}, additionalProperties }: Schema, scope: Scope): Shape | undefined {
  const schemas = Object.values(patternProperties);
  if (additionalProperties) schemas.push(additionalProperties === true ? {} : additionalProperties);
  return schemas.length > 0 ? union(schemas.map((schema) => shapeOf(schema, scope))) : undefined;
}

function union(shapes: readonly Shape[]): Shape {
  const members = [...new Map(shapes.map((shape) => [JSON.stringify(shape), shape])).values()];
  return members.length > 1 ? { kind: "union", members } : (members[0] ?? UNKNOWN);
}
