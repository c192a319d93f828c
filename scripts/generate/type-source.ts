import { compile, type JSONSchema } from "json-schema-to-typescript";
import type { Declaration, Declarations } from "./declarations.js";
import { fingerprint, type ObjectShape, type Shape, UNKNOWN } from "./shape.js";

/** Writes the types of one module, and remembers what they need from others. */
export class TypeWriter {
  readonly used = new Set<Declaration>();

  constructor(private readonly declarations: Declarations) {}

  /** An alias, never an interface: only aliases are assignable to `Record<string, unknown>`. */
  async declaration({ name, shape }: Declaration): Promise<string> {
    return `export type ${name} = ${await compileType(this.structure(shape))};`;
  }

  async expression(shape: Shape): Promise<string> {
    return compileType(this.schema(shape));
  }

  private schema(shape: Shape): JSONSchema {
    const declaration = shape.label && this.declarations.get(fingerprint(shape));
    return declaration ? this.use(declaration) : this.structure(shape);
  }

  private use(declaration: Declaration): JSONSchema {
    this.used.add(declaration);
    return { tsType: declaration.name };
  }

  private structure(shape: Shape): JSONSchema {
    switch (shape.kind) {
      case "unknown":
        return { tsType: "unknown" };
      case "external":
        return { tsType: shape.name };
      case "scalar":
        return shape.values
          ? { enum: [...shape.values] }
          : { tsType: shape.type === "integer" ? "number" : shape.type };
      case "array":
        return { type: "array", items: this.schema(shape.items) };
      case "union":
        return { anyOf: shape.members.map((member) => this.schema(member)) };
      case "object":
        return this.object(shape);
      case "reference": {
        const declaration = [...this.declarations.values()].find(({ name }) => name === shape.name);
        if (!declaration) throw new Error(`A schema refers to ${shape.name} by its title, but nothing has that name.`);
        return this.use(declaration);
      }
    }
  }

  private object({ fields, rest }: ObjectShape): JSONSchema {
    if (fields.length === 0) {
      const values = this.schema(rest ?? UNKNOWN);
      return values.tsType
        ? { tsType: `Record<string, ${values.tsType}>` }
        : { type: "object", additionalProperties: values };
    }
    return {
      type: "object",
      properties: Object.fromEntries(
        fields.map(({ name, shape, deprecated }) => [
          name,
          { ...this.schema(shape), ...(deprecated && { deprecated }) },
        ]),
      ),
      required: fields.filter((field) => field.required).map((field) => field.name),
      additionalProperties: rest ? this.schema(rest) : false,
    };
  }
}

async function compileType(schema: JSONSchema): Promise<string> {
  if (schema.tsType) return schema.tsType;
  const source = await compile(schema, "Root", { bannerComment: "", format: false });
  const type = /^\s*export (?:interface Root|type Root =)\s*(.*?);?\s*$/s.exec(source)?.[1];
  if (type === undefined) throw new Error(`json-schema-to-typescript wrote something unexpected:\n${source}`);
  return type;
}
