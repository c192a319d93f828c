import type { ScalarType } from "./openapi.js";

/** What a schema says about a TypeScript type and no more: `allOf` is merged, and prose and examples are gone. */
export type Shape = { readonly label?: Label } & (
  | { readonly kind: "unknown" }
  | { readonly kind: "scalar"; readonly type: ScalarType; readonly values?: readonly (string | number | boolean)[] }
  | { readonly kind: "array"; readonly items: Shape }
  | { readonly kind: "union"; readonly members: readonly Shape[] }
  | { readonly kind: "reference"; readonly name: string }
  | { readonly kind: "external"; readonly name: string }
  | ObjectShape
);

export interface ObjectShape {
  readonly kind: "object";
  readonly fields: readonly Field[];
  /** The type of every other key, if it takes any. */
  readonly rest?: Shape;
}

export interface Field {
  readonly name: string;
  readonly shape: Shape;
  readonly required: boolean;
  readonly deprecated: boolean;
}

/** Asks for a shape to be declared as a named type. */
export interface Label {
  readonly name: string;
  readonly module: string;
  /** The operation or definition it sits in, which prefixes its name on a clash. Without one, the name is fixed. */
  readonly owner?: string;
}

export const UNKNOWN: Shape = { kind: "unknown" };

export function childrenOf(shape: Shape): readonly Shape[] {
  switch (shape.kind) {
    case "array":
      return [shape.items];
    case "union":
      return shape.members;
    case "object":
      return [...shape.fields.map((field) => field.shape), ...(shape.rest ? [shape.rest] : [])];
    default:
      return [];
  }
}

export function hasFields(shape: Shape): boolean {
  return shape.kind === "object" && shape.fields.length > 0;
}

/** Equal for shapes that would be written the same, wherever they come from. */
export function fingerprint(shape: Shape): string {
  const { label, ...structure } = shape;
  return JSON.stringify([label?.name, structure], (key, value: unknown) =>
    key === "label" ? (value as Label | undefined)?.name : value,
  );
}
