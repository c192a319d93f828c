import { type Field, fingerprint, type Shape } from "./shape.js";

/** `allOf`. Where the addition changes nothing, the base comes back with its name. */
export function merge(base: Shape, addition: Shape): Shape {
  if (addition.kind === "unknown") return base;
  if (base.kind !== "object" || addition.kind !== "object") return addition;
  if (base.fields.length === 0 && !base.rest && !base.label) return addition;

  const fields = new Map(base.fields.map((field) => [field.name, field]));
  for (const field of addition.fields) fields.set(field.name, mergeField(fields.get(field.name), field));
  const merged: Shape = { kind: "object", fields: [...fields.values()], rest: addition.rest ?? base.rest };

  const same = (shape: Shape): boolean => fingerprint({ ...shape, label: undefined }) === fingerprint(merged);
  return [base, addition].find(same) ?? merged;
}

function mergeField(base: Field | undefined, addition: Field): Field {
  if (!base) return addition;
  return {
    name: base.name,
    shape: merge(base.shape, addition.shape),
    required: base.required || addition.required,
    deprecated: base.deprecated || addition.deprecated,
  };
}
