// The parts of OpenAPI 3.1 that the Matrix spec uses, as they look once every `$ref` is resolved.

export type ScalarType = "string" | "integer" | "number" | "boolean" | "null";
export type SchemaType = ScalarType | "array" | "object";

export interface Schema {
  title?: string;
  type?: SchemaType | SchemaType[];
  enum?: (string | number | boolean)[];
  items?: Schema;
  properties?: Record<string, Schema>;
  patternProperties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  required?: string[];
  minProperties?: number;
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  deprecated?: boolean;
  /** Ours: set on schemas that others can refer to, since resolving a `$ref` forgets where it pointed. */
  "x-definition"?: Definition;
}

export interface Definition {
  readonly name: string;
  readonly module: string;
  /** Whether its objects take keys that the schema does not list. */
  readonly open: boolean;
}

export interface Parameter {
  in: "path" | "query" | "header" | "cookie";
  name: string;
  required?: boolean;
  deprecated?: boolean;
  schema: Schema;
}

export interface Payload {
  content?: Record<string, { schema?: Schema }>;
}

export interface OperationObject {
  operationId: string;
  deprecated?: boolean;
  security?: Record<string, unknown>[];
  parameters?: Parameter[];
  requestBody?: Payload;
  responses: Record<string, Payload>;
}

export interface Document {
  servers: { variables: { basePath: { default: string } } }[];
  paths: Record<string, Record<string, OperationObject>>;
  components?: { schemas?: Record<string, Schema> };
}
