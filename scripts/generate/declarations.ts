import { DEFINITIONS } from "./names.js";
import { childrenOf, fingerprint, type Label, type Shape } from "./shape.js";

export interface Declaration {
  readonly name: string;
  readonly module: string;
  readonly shape: Shape;
}

/** The named types, by the fingerprint of their shapes. */
export type Declarations = ReadonlyMap<string, Declaration>;

interface Candidate {
  readonly label: Label;
  readonly shape: Shape;
}

/** Names that the generated code needs for something else. */
const RESERVED = ["BinaryBody", "Blob", "Call", "EventContents", "Record"];

/**
 * Equal shapes with one title are declared once. Where different shapes share a title, a definition keeps it and the
 * others take their owner's name in front: `RoomSummary` and `SyncRoomSummary`.
 */
export function declare(roots: readonly Shape[]): Declarations {
  const candidates = collect(roots);
  const wanted = [...RESERVED, ...[...candidates.values()].map(({ label }) => label.name)];
  const taken = new Set(RESERVED);
  const declarations = new Map<string, Declaration>();

  for (const [key, { label, shape }] of candidates) {
    const clashes = wanted.indexOf(label.name) !== wanted.lastIndexOf(label.name);
    const name = clashes ? (label.owner ?? "") + label.name : label.name;
    if (taken.has(name)) {
      throw new Error(`Two different schemas would be named ${name}. Extend the rule in declarations.ts.`);
    }
    taken.add(name);
    declarations.set(key, { name, module: label.module, shape });
  }
  return declarations;
}

function collect(roots: readonly Shape[]): Map<string, Candidate> {
  const candidates = new Map<string, Candidate>();
  const visit = (shape: Shape): void => {
    if (shape.label) {
      const key = fingerprint(shape);
      const seen = candidates.get(key)?.label;
      candidates.set(key, { shape, label: seen ? share(seen, shape.label) : shape.label });
    }
    childrenOf(shape).forEach(visit);
  };
  roots.forEach(visit);
  return candidates;
}

function share(first: Label, second: Label): Label {
  return {
    name: first.name,
    module: first.module === second.module ? first.module : DEFINITIONS,
    owner: second.owner === undefined ? undefined : first.owner,
  };
}
